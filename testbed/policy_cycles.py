"""A market whose short rate follows a known cycle, and whose curve foresees it."""

import numpy as np
import pandas as pd

YEARS = np.array([1 / 12, 0.25, 0.5, 1, 2, 3, 5, 10, 30])


def policy_cycle(days, swing_pct=3.0, period_years=6.0):
    """Each zero rate is the mean short rate over its life, and all wander by 1.5 bp a day."""
    now, speed = np.arange(days)[:, None] / 252, 2 * np.pi / period_years
    cycle = (np.sin(speed * now) - np.sin(speed * (now + YEARS))) / (speed * YEARS)
    shocks = np.random.default_rng(0).normal(size=(days, 1 + len(YEARS)))
    rates = 4 + swing_pct * cycle + 0.015 * shocks[:, :1].cumsum(axis=0) + 0.002 * shocks[:, 1:]
    return pd.DataFrame(rates, pd.bdate_range("2005-01-03", periods=days), YEARS)
