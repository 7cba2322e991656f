import numpy as np
import pytest
from scipy import stats

from curvestream.models.curves.day_quotes import DayQuotes
from curvestream.models.curves.memory import Elapsed
from curvestream.models.curves.ranks import rank_methods
from curvestream.models.curves.study import CRITERIA, roughness, study, withhold
from testbed.quoting import quoting
from testbed.rate_markets import YEARS


def scores_of(days, method):
    flags = np.zeros(len(YEARS), bool)
    prepared = [
        (
            Elapsed(1, 0.0),
            DayQuotes(tuple("abcdefghijk"), YEARS, rates, flags, flags),
            quoting("continuous"),
            np.random.default_rng(i),
        )
        for i, rates in enumerate(days)
    ]
    return dict(
        zip(
            CRITERIA,
            np.array(list(study(prepared, [method], 30)))[:, 0].T,
            strict=True,
        )
    )


def test_two_quotes_are_withheld_from_each_range_and_never_the_ends():
    years = np.geomspace(0.05, 12, 38)
    for seed in range(50):
        withheld = withhold(years, np.random.default_rng(seed))
        assert np.histogram(years[withheld], [0, 1, 3, 99])[0].tolist() == [2, 2, 2]
        assert not withheld[[0, -1]].any()


def test_a_withheld_quote_never_reaches_tracked_on_a_later_day():
    days = [np.full(len(YEARS), 3.0) for _ in range(12)]
    days[5] += 0.2 * withhold(YEARS, np.random.default_rng(5))
    errors = scores_of(days, "tracked")["holdout_mae_bp"]
    assert errors == pytest.approx(20 * (np.arange(12) == 5), abs=1e-9)


def test_a_disturbance_is_scored_at_the_other_quotes_only():
    flat = [np.full(len(YEARS), 3.0)] * 5
    assert scores_of(flat, "linear")["disturbed_mae_bp"] == pytest.approx(0)
    assert (scores_of(flat, "nelson-siegel")["disturbed_mae_bp"] > 5).all()


def test_the_roughness_of_a_cubic_is_its_integral():
    grid = 2 * np.linspace(0, 1, 4000) ** 2
    assert roughness(grid**3, grid) == pytest.approx([96, 36 * 32 / 5, 48], rel=0.005)


def test_friedmans_test_is_scipys_with_ties_too():
    scores = np.random.default_rng(0).integers(0, 6, (40, 5)) + np.array([0, 0, 1, 1, 3.0])
    ranking, peer = rank_methods(scores), stats.friedmanchisquare(*scores.T)
    assert (ranking.statistic, ranking.p_value) == pytest.approx((peer.statistic, peer.pvalue))
    assert ranking.tied_with_best[[0, 1, 4]].tolist() == [True, True, False]


def test_nemenyis_comparison_errs_one_time_in_twenty():
    random = np.random.default_rng(1)
    critical = rank_methods(random.random((200, 6))).critical
    mean_ranks = stats.rankdata(random.random((2000, 200, 6)), axis=2).mean(axis=1)
    assert np.mean(np.ptp(mean_ranks, axis=1) >= critical) == pytest.approx(0.05, abs=0.015)
