"""Simulated markets for the alerts, and the simulations of the two papers."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

YEARS = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30])
BARDSLEY_YEARS = np.array([1, 3, 6, 12, 24, 36, 60, 84, 120, 360]) / 12
HORVATH_YEARS = np.array([1, 3, 6, 12, 24, 36, 60, 84, 120, 240, 360]) / 12

# name: (degrees of freedom, GARCH reaction, GARCH persistence)
WORLDS = {"mild": (6, 0.04, 0.94), "standard": (5, 0.05, 0.93), "wild": (4, 0.08, 0.90)}


def nelson_siegel(years, decay=0.7308):
    """Factors by maturities."""
    slope = (1 - np.exp(-decay * years)) / (decay * years)
    return np.array([np.ones_like(years), slope, slope - np.exp(-decay * years)])


def business_days(count):
    return np.busday_offset("1990-01-01", np.arange(count)).tolist()


def daily_moves_bp(days, seed, world="standard"):
    """Days by YEARS: three factors with Student-t shocks and one GARCH(1, 1) volatility.

    The level moves about 5 bp a day.
    """
    freedom, reaction, persistence = WORLDS[world]
    shocks = np.random.default_rng(seed).standard_t(freedom, (days, 3)) * np.sqrt(1 - 2 / freedom)
    variance, variances = 1.0, []
    for shock in shocks[:, 0].tolist():
        variances.append(variance)
        variance = 1 - reaction - persistence + (reaction * shock**2 + persistence) * variance
    return (shocks * np.sqrt(variances)[:, None] * [4.5, 3.5, 5]) @ nelson_siegel(YEARS, 0.6)


def rates_pct(moves_bp, seed=0, noise_bp=1.0):
    """The quotes that the moves lead to, each with an error of its own."""
    errors_bp = np.random.default_rng([seed, 1]).normal(0, noise_bp, moves_bp.shape)
    return [5, -2, -1] @ nelson_siegel(YEARS, 0.6) + (moves_bp.cumsum(axis=0) + errors_bp) / 100


def frame_of(values, years):
    return pd.DataFrame(values, pd.DatetimeIndex(business_days(len(values))), years)


def _autoregression(shocks, root):
    return lfilter([1], [1, -root], shocks, axis=0)


def bardsley_frame(random, days=500, shift=(0, 0, 0), changes=None):
    """Section 5: the variance breaks in the middle, and by default so does the mean.

    Each further row in `changes` undoes the change before it.
    """
    burn_in = 100
    early = np.arange(-burn_in, days)[:, None] < days // 2
    spread = np.sqrt(np.where(early, [0.003, 0.006, 0.063], [0.012, 0.026, 0.095]))
    factors = _autoregression(random.normal(size=spread.shape) * spread, 0.9)[burn_in:]
    factors += [4.54, -2.82, -3.03]
    for number, row in enumerate(changes or [days // 2]):
        factors[row:] += (-1) ** number * np.array(shift)
    zeta = _autoregression(random.normal(size=(burn_in + days, 2)), 0.9)[burn_in:]
    errors = (2 * zeta[:, :1] + zeta[:, 1:] * np.sin(2 * np.pi * BARDSLEY_YEARS / 30)) / 25
    return frame_of(factors @ nelson_siegel(BARDSLEY_YEARS) + errors, BARDSLEY_YEARS)


def horvath_frame(random, days=500, root=0.5, second_hump=(0.0, 0.15)):
    """Section 5's discrete, heteroscedastic process. `second_hump` is (c4, λ2 a month)."""
    spread = np.where(np.arange(days) < days // 2, 1, np.sqrt(2))[:, None]
    angle = 2 * np.pi * HORVATH_YEARS / 30
    waves = [np.sqrt(2) * wave(k * angle) for k in (1, 2) for wave in (np.sin, np.cos)]
    fourier = np.array([np.ones_like(angle), *waves]) / np.sqrt(360)  # orthonormal on 360 months
    xi = _autoregression(random.normal(size=(days, 5)) * [0.1, 0.05, 0.05, 0.025, 0.025], root)
    means, loadings = [7.579, -2.098, -0.162], nelson_siegel(HORVATH_YEARS)
    if second_hump[0]:
        means.append(second_hump[0])
        loadings = np.vstack([loadings, nelson_siegel(HORVATH_YEARS, 12 * second_hump[1])[2]])
    factors = means + 0.2 * spread * random.normal(size=(days, len(means)))
    return frame_of(factors @ loadings + spread * xi @ fourier, HORVATH_YEARS)
