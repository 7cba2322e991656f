"""Rauch, Tung and Striebel's smoother: each day's state given every day's quotes.

The state equation is linear, so the backward pass is the same after any of the filters.
"""

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.filters.dynamics import Dynamics


def smooth(means: Floats, covs: Floats, dynamics: Dynamics) -> tuple[Floats, Floats]:
    """Smoothed means and covariances, from the filtered ones."""
    T = dynamics.transition
    predicted, predicted_covs = dynamics.expected(means), T @ covs @ T.T + dynamics.state_cov
    gains = covs @ T.T @ np.linalg.pinv(predicted_covs, hermitian=True)
    means, covs = means.copy(), covs.copy()
    for t in reversed(range(len(means) - 1)):
        means[t] += gains[t] @ (means[t + 1] - predicted[t])
        covs[t] += gains[t] @ (covs[t + 1] - predicted_covs[t]) @ gains[t].T
    return means, covs
