"""Simulated markets and filterpy's filters, written with no code of the package's own."""

import numpy as np
import pandas as pd

YEARS = np.array([1 / 12, 2 / 12, 0.25, 4 / 12, 0.5, 1, 2, 3, 5, 7, 10, 20, 30])

_MEAN = np.array([4.0, -1.5, 1.5, -2.0, np.log(1.2), np.log(0.15)])
_DAILY_SD = np.array([0.05, 0.05, 0.1, 0.1, 0.02, 0.02])
ENTRIES = {"ns": [0, 1, 2], "nss": [0, 1, 2, 3], "dns": [0, 1, 2, 4], "dnss": [0, 1, 2, 3, 4, 5]}
DECAYS = {"ns": [0.7], "nss": [1.2, 0.15], "dns": None, "dnss": None}


def settings(family="dnss", full=False, **changes):
    """The arguments of a `StateSpace` that is much like a government bond market."""
    entries = ENTRIES[family]
    size, sd = len(entries), _DAILY_SD[entries]
    transition, correlation = 0.99 * np.eye(size), np.eye(size)
    if full:
        mixing = np.random.default_rng(5).uniform(-1, 1, (size, size))
        transition = 0.95 * np.eye(size) + 0.015 * mixing * sd[:, None] / sd
        correlation = (-0.4) ** np.abs(np.subtract.outer(range(size), range(size)))
    return {
        "family": family,
        "mean": _MEAN[entries],
        "transition": transition,
        "state_cov": correlation * np.outer(sd, sd),
        "quote_var": 1e-4,
        "decays": DECAYS[family],
    } | changes


def svensson(state, years):
    x1, x2 = np.exp(state[4]) * years, np.exp(state[5]) * years
    left1, left2 = np.exp(-x1), np.exp(-x2)
    f1, f2 = (1 - left1) / x1, (1 - left2) / x2
    return state[0] + state[1] * f1 + state[2] * (f1 - left1) + state[3] * (f2 - left2)


def svensson_jacobian(state, years):
    x1, x2 = np.exp(state[4]) * years, np.exp(state[5]) * years
    left1, left2 = np.exp(-x1), np.exp(-x2)
    f1 = (1 - left1) / x1
    g1, g2 = f1 - left1, (1 - left2) / x2 - left2
    by_decay1 = -state[1] * g1 + state[2] * (x1 * left1 - g1)
    return np.array([np.ones(len(years)), f1, g1, g2, by_decay1, state[3] * (x2 * left2 - g2)]).T


def widen(model, state):
    """A family's state as Svensson's six numbers."""
    if model.family == "dnss":
        return state
    wide = np.zeros(6)
    wide[4 : 4 + len(model.decays)] = np.log(model.decays)
    wide[ENTRIES[model.family]] = state
    return wide


def stationary_cov(model):
    size = len(model.mean)
    lyapunov = np.eye(size**2) - np.kron(model.transition, model.transition)
    return np.linalg.solve(lyapunov, model.state_cov.ravel()).reshape(size, size)


def simulate(model, days, years=YEARS, seed=0):
    """The quotes as a frame, the true curves and the true states."""
    random = np.random.default_rng(seed)
    shocks = random.multivariate_normal(0 * model.mean, model.state_cov, days)
    states = [model.mean + shocks[0]]
    for shock in shocks[1:]:
        states.append(model.mean + model.transition @ (states[-1] - model.mean) + shock)
    curves = np.array([svensson(widen(model, state), years) for state in states])
    quotes = curves + np.sqrt(model.quote_var) * random.standard_normal(curves.shape)
    dates = pd.bdate_range("2005-01-03", periods=days)
    return pd.DataFrame(quotes, dates, years), curves, np.array(states)


def filterpy_ekf(frame, model):
    """Filtered means and covariances. The filter runs on the state's distance from its mean."""
    from filterpy.kalman import ExtendedKalmanFilter

    years, entries = frame.columns.to_numpy(float), ENTRIES[model.family]
    peer = ExtendedKalmanFilter(len(entries), len(years))
    peer.x, peer.P = np.zeros(len(entries)), stationary_cov(model)
    peer.F, peer.Q = model.transition, model.state_cov
    peer.R = model.quote_var * np.eye(len(years))
    means, covs = [], []
    for quotes in frame.to_numpy():
        peer.update(
            quotes,
            lambda x: svensson_jacobian(widen(model, model.mean + x), years)[:, entries],
            lambda x: svensson(widen(model, model.mean + x), years),
        )
        means.append(peer.x)
        covs.append(peer.P)
        peer.predict()
    return model.mean + np.array(means), np.array(covs)


def filterpy_ukf(frame, model, centre_weight):
    from filterpy.kalman import JulierSigmaPoints, UnscentedKalmanFilter

    years, size = frame.columns.to_numpy(float), len(model.mean)
    peer = UnscentedKalmanFilter(
        size,
        len(years),
        dt=1,
        hx=lambda x: svensson(widen(model, x), years),
        fx=lambda x, dt: model.mean + model.transition @ (x - model.mean),
        points=JulierSigmaPoints(size, kappa=size * centre_weight / (1 - centre_weight)),
    )
    peer.x, peer.P = model.mean.copy(), stationary_cov(model)
    peer.Q, peer.R = model.state_cov, model.quote_var * np.eye(len(years))
    means, covs = [], []
    for quotes in frame.to_numpy():
        peer.predict()
        peer.update(quotes)
        means.append(peer.x)
        covs.append(peer.P)
    return np.array(means), np.array(covs)


def write_rates(path, frame):
    """The frame as a wide file that the commands read."""
    frame.rename(columns=lambda years: f"{round(12 * years)}M").to_csv(path, index_label="date")
    return path
