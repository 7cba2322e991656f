"""The cubic that minimises squared errors plus `penalty` times roughness (Stivali 2023, 2.10).

Generalised cross-validation chooses the penalty.

>>> round(curvestream.fit([1, 2, 5, 10], [3.0, 3.2, 3.5, 3.6], "smoothing-spline")(3), 3)
3.336
"""

import numpy as np
from scipy.interpolate import CubicSpline

from curvestream.arrays import Floats
from curvestream.models.curves.fitted_curve import FittedCurve, levelling_off


def smoothing_spline(knots: Floats, rates_pct: Floats) -> FittedCurve:
    # Green and Silverman's form: the roughness of the natural spline through f is f'Q R⁻¹ Q'f.
    width = np.diff(knots)
    Qt = np.diff(np.diff(np.eye(len(knots)), axis=0) / width[:, None], axis=0)
    R = (
        np.diag(width[:-1] + width[1:]) / 3
        + (np.diag(width[1:-1], 1) + np.diag(width[1:-1], -1)) / 6
    )
    # Its eigenvalues span too many orders to be found but as squared singular values.
    _, singular, modes = np.linalg.svd(np.linalg.solve(np.linalg.cholesky(R), Qt), False)
    stiffness, sizes = singular**2, modes @ rates_pct

    penalties = np.geomspace(0.01 / stiffness[0], 100 / stiffness[-1], 120)
    removed = 1 - 1 / (1 + penalties[:, None] * stiffness)
    best = np.argmin(((removed * sizes) ** 2).sum(axis=1) / removed.sum(axis=1) ** 2)
    spline = CubicSpline(knots, rates_pct - (removed[best] * sizes) @ modes, bc_type="natural")
    params = {"penalty": penalties[best], "degrees_of_freedom": len(knots) - removed[best].sum()}
    return FittedCurve(levelling_off(spline, knots), params)
