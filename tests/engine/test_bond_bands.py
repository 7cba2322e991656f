"""The 95% band where bonds say least: in thin markets, and near maturity."""

import numpy as np

from curvestream.analytics.bond_study import fifths
from curvestream.markets.builtin import BUILTIN
from testbed.bond_markets import MARKET, ladder, simulated_days, unseen_errors
from testbed.histories import history


def test_the_band_of_six_noisy_bonds_holds_the_others():
    bonds, parts = ladder(24), []
    for seed in range(25):
        days, _ = simulated_days(bonds, 2, noise_bp=10, seed=seed)
        parts.append(unseen_errors(MARKET, days, {bond.id for bond in bonds[seed % 4 :: 4]}))
    _, errors_bp, stderr_bp = np.hstack(parts)
    assert 0.89 < np.mean(np.abs(errors_bp) < 1.96 * stderr_bp) < 0.99


def test_the_band_holds_treasuries_under_three_months(data):
    market, parts = BUILTIN["us-treasury-bonds"], []
    for turn, day in enumerate(history(data, market.name)[::25]):
        shown = {quote.id for quote in day.quotes} - fifths([day])[turn % 5]
        parts.append(unseen_errors(market, [day], shown))
    years, errors_bp, stderr_bp = np.hstack(parts)
    assert 0.9 < np.mean((np.abs(errors_bp) < 1.96 * stderr_bp)[years < 0.25]) < 0.99
