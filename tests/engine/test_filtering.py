import datetime as dt
from types import SimpleNamespace

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy.stats import multivariate_normal

from curvestream import StateSpace
from curvestream.analytics.history import past_of
from curvestream.engine.filtering import Calibration, advance_filters
from curvestream.engine.settings import DatedSettings
from curvestream.engine.state_format import pack, unpack
from curvestream.engine.step import MarketState, step
from curvestream.markets.builtin import BUILTIN
from curvestream.models.day_curve import DayCurve
from curvestream.models.filters.calibration import parameters_for
from curvestream.models.filters.curve_factors import curve_factors
from curvestream.models.filters.reading import filter_curve
from testbed.histories import history
from testbed.quoting import quoting
from testbed.state_spaces import (
    ENTRIES,
    YEARS,
    settings,
    simulate,
    svensson,
    svensson_jacobian,
)

MARKET = BUILTIN["zero"]
START = dt.date(2020, 1, 1)
MODEL = StateSpace(**settings())
QUOTES = simulate(MODEL, 120)[0].to_numpy()
# A market so calm that any real move is a shock to it.
CALM = Calibration(
    "dnss",
    START,
    START,
    tuple(MODEL.mean.tolist()),
    tuple(map(tuple, MODEL.transition.tolist())),
    tuple(map(tuple, (MODEL.state_cov / 4).tolist())),
    quote_years=(1.0,),
    quote_sd_bp=(1.0,),
)


def observed(years, rates_pct):
    """A day whose curve runs straight between its quotes."""
    return DayCurve(SimpleNamespace(years=years, zero_pct=rates_pct), years, rates_pct, 0.0)


def run(rows, market=MARKET, calibration=None, states=None, years=YEARS, elapsed_days=1):
    results = []
    for number, rates in enumerate(rows):
        day, date = observed(years, np.array(rates)), START + dt.timedelta(number)
        states, today = advance_filters(market, calibration, states, date, elapsed_days, day)
        results.append(today)
    return states, results


def field(results, name):
    return np.array([[getattr(one, name) for one in day] for day in results])


@pytest.mark.parametrize("family", ENTRIES)
def test_every_family_follows_its_own_market_from_a_cold_start(family):
    decays = {"ns": [0.5], "nss": [1.0, 0.15]}.get(family)
    quotes = simulate(StateSpace(**settings(family, decays=decays)), 60)[0].to_numpy()
    _, results = run(quotes, replace(MARKET, family=family))
    assert [day.filter for day in results[0]] == ["ekf", "ukf", "pf"]
    assert field(results, "rmse_bp").max() < 2.5
    assert not field(results, "restarted").any()
    assert np.isnan(results[-1][0].factors[3]) == (family in ("ns", "dns"))


def test_the_error_is_that_of_the_published_factors():
    for day in run(QUOTES[:10])[1][-1]:
        misses = QUOTES[9] - svensson(day.factors, YEARS)
        assert day.rmse_bp == pytest.approx(100 * np.sqrt(np.mean(misses**2)))


@pytest.mark.parametrize("calibration", [None, CALM], ids=["defaults", "calibrated"])
@pytest.mark.parametrize("jump", [3, 8 * np.exp(-YEARS), 40], ids=["level", "short end", "huge"])
def test_filters_land_on_a_jump_within_two_days(calibration, jump):
    _, results = run([*QUOTES[:40], *(QUOTES[40:60] + jump)], calibration=calibration)
    assert field(results, "rmse_bp")[42:].max() < 4
    ekf, ukf, pf = results[40]
    assert max(ekf.log_likelihood, ukf.log_likelihood) < min(-20, pf.log_likelihood)
    assert pf.jump_probability > 0.99


@pytest.mark.parametrize("calibration", [None, CALM], ids=["defaults", "calibrated"])
@pytest.mark.parametrize("garbled", [[0], [30], range(20, 31)], ids=str)
@pytest.mark.parametrize("sd_pct", [0.3, 5, 200])
def test_garbled_days_are_forgotten_within_a_week(calibration, garbled, sd_pct):
    quotes = QUOTES[: max(garbled) + 25].copy()
    quotes[garbled] += np.abs(np.random.default_rng(0).normal(0, sd_pct, (len(garbled), 13)))
    _, results = run(quotes, replace(MARKET, particles=200), calibration)
    assert field(results, "rmse_bp")[max(garbled) + 6 :].max() < 8


def test_a_lost_filter_is_restarted_and_the_others_carry_on():
    states, _ = run(QUOTES[:20])
    ekf, *others = states.trackers
    stuck = replace(ekf.belief, mean=np.array([4, 0, 0, 0, 12.0, 11.0]))
    lost = replace(states, trackers=(replace(ekf, belief=stuck), *others))
    (_, results), (_, undisturbed) = (run(QUOTES[20:25], states=s) for s in (lost, states))
    assert field(results, "restarted").sum(axis=0).tolist() == [1, 0, 0]
    assert field(results, "rmse_bp")[-1].max() < 2
    np.testing.assert_array_equal(
        field(results, "factors")[:, 1:], field(undisturbed, "factors")[:, 1:]
    )


def test_a_filter_whose_state_is_not_a_number_is_restarted():
    states, _ = run(QUOTES[:5])
    broken = [
        replace(t, belief=replace(t.belief, mean=np.full(6, np.nan))) for t in states.trackers
    ]
    _, results = run(QUOTES[5:7], states=replace(states, trackers=tuple(broken)))
    assert field(results, "restarted").tolist() == [[True] * 3, [False] * 3]
    assert field(results, "rmse_bp").max() < 2


def test_a_restart_keeps_the_likelihood_from_before_the_day_was_seen():
    states, _ = run(QUOTES[:20])
    ekf, *others = states.trackers
    stuck = replace(ekf, belief=replace(ekf.belief, mean=np.array([4, 0, 0, 0, 12.0, 11.0])))
    _, ((lost, *_),) = run(QUOTES[20:21], states=replace(states, trackers=(stuck, *others)))
    assert lost.restarted
    assert lost.log_likelihood < -1000


@pytest.mark.parametrize("family", ENTRIES)
def test_the_readable_factors_are_those_of_curves_drawn_from_the_state(family):
    day = run(QUOTES[:5], replace(MARKET, family=family))[1][-1][0]
    states = np.random.default_rng(0).multivariate_normal(np.nan_to_num(day.factors), day.cov, 2000)
    m6, y1, y2, y3, y5, y7, y10, y20 = np.transpose(
        [svensson(state, np.array([0.5, 1, 2, 3, 5, 7, 10, 20])) for state in states]
    )
    level, slope = (y1 + y2 + y3 + y5 + y7 + y10) / 6, 50 * (y7 + y10 - y1 - y2)
    drawn = np.array([level, slope, 100 * ((y2 + y3 + y5) / 3 - (m6 + y1 + y10 + y20) / 4)])
    assert (abs(day.curve_factors[:3] - drawn.mean(axis=1)) < 0.3 * drawn.std(axis=1)).all()
    own = curve_factors(np.nan_to_num(day.factors), day.cov)
    assert own[3:] == pytest.approx(drawn.std(axis=1), rel=0.15)
    assert (np.array(day.curve_factors[3:]) >= own[3:]).all()


def test_a_gap_adds_a_days_variance_for_each_day():
    states, _ = run(QUOTES[:20])
    _, (next_day,) = run([QUOTES[20, :1]], states=states, years=YEARS[:1])
    _, (weeks_on,) = run([QUOTES[20, :1]], states=states, years=YEARS[:1], elapsed_days=21)
    for soon, late in zip(next_day[:2], weeks_on[:2], strict=True):
        # One short quote says next to nothing about the second curvature, whose variance is 0.2².
        assert late.cov[3, 3] - soon.cov[3, 3] == pytest.approx(20 * 0.04, rel=0.05)


def test_a_missing_long_end_is_recovered_within_a_band_that_grows():
    states, before = run(QUOTES[:100])
    _, after = run(QUOTES[100:, :-2], states=states, years=YEARS[:-2])
    for quoted, missing in zip(before[-1], after[-1], strict=True):
        was, now = (filter_curve(day, quoting("continuous")) for day in (quoted, missing))
        band_bp = now.stderr(YEARS[-1:]).item()
        assert band_bp > 2 * was.stderr(YEARS[-1:]).item()
        assert 100 * abs(now.zero(YEARS[-1:]).item() - QUOTES[-1, -1]) < 2.5 * band_bp


def test_the_band_holds_the_treasurys_thirty_years_when_they_are_left_out(data):
    market, days = replace(BUILTIN["us-treasury"], filters=("ekf",)), history(data, "us-treasury")
    states, inside = None, []
    for date, elapsed_days, years, rates in past_of(market, days[-4500::10]).history:
        day = observed(years[:-1], rates[:-1])
        states, (ekf,) = advance_filters(market, None, states, date, elapsed_days, day)
        curve = filter_curve(ekf, quoting("continuous"), years[:-1])
        inside.append(100 * abs(curve.zero(years) - rates)[-1] < 2 * curve.stderr(years)[-1])
    assert 0.85 < np.mean(inside) < 1


def test_a_stored_state_is_small_and_carries_on_bit_for_bit():
    states, _ = run(QUOTES[:30])
    stored = pack(MarketState(filters=states))
    assert len(stored) < 7_000
    (_, kept), (_, restored) = (
        run(QUOTES[30:35], states=s) for s in (states, unpack(stored).filters)
    )
    np.testing.assert_array_equal(field(kept, "factors"), field(restored, "factors"))
    assert pack(MarketState(filters=states)) == stored


@pytest.mark.parametrize(
    "change",
    [{"family": "ns"}, {"filters": ("pf", "ekf")}, {"filters": ()}, {"particles": 77}],
    ids=str,
)
def test_settings_may_change_from_one_day_to_the_next(change):
    market = replace(MARKET, **change)
    states, results = run(QUOTES[10:13], market, CALM, run(QUOTES[:10], calibration=CALM)[0])
    assert tuple(day.filter for day in results[-1]) == market.filters
    assert all(day.family == market.family and day.rmse_bp < 20 for day in results[-1])
    clouds = [t.particles.cloud for t in states.trackers if t.filter == "pf"]
    assert all(len(cloud.log_vars) == market.particles for cloud in clouds)


def test_the_sigma_weights_are_the_markets():
    equal, half = (run(QUOTES[:5], replace(MARKET, sigma_weights=w))[1] for w in ("equal", "half"))
    same = (field(equal, "factors") == field(half, "factors")).all(axis=(0, 2))
    assert same.tolist() == [True, False, True]


def test_a_calibration_is_plain_json():
    assert msgspec.json.decode(msgspec.json.encode(CALM), type=Calibration) == CALM


any_day = st.tuples(
    st.dictionaries(st.floats(0, 200), st.floats(-20, 1000), min_size=1, max_size=40),
    st.sampled_from([1, 1, 2, 59, 10_000]),
)


@given(st.lists(any_day, min_size=1, max_size=5), st.sampled_from(list(ENTRIES)), st.booleans())
def test_no_quotes_however_wild_give_a_number_that_is_not_finite(days, family, calibrated):
    market, states = replace(MARKET, family=family, particles=64), None
    for quotes, elapsed_days in days:
        years, rates = np.array(sorted(quotes.items())).T.copy()
        calibration = CALM if calibrated else None
        states, (today,) = run([rates], market, calibration, states, years, elapsed_days)
        for day in today:
            read = filter(None, day.curve_factors)
            numbers = [
                *day.factors[ENTRIES[family]],
                *day.cov.flat,
                day.rmse_bp,
                day.log_likelihood,
            ]
            assert np.isfinite(
                [*numbers, day.quote_sd_bp, day.ess or 0, day.volatility or 0, *read]
            ).all()
            assert (np.diag(day.cov) >= 0).all()
            curve = filter_curve(day, quoting("par-semiannual"))
            assert np.isfinite([curve.zero_pct, curve.forward_pct, curve.stderr_bp]).all()


def test_the_level_stays_a_rate_when_a_hump_at_twenty_years_invites_it_away(data):
    days = [day for day in history(data, "us-treasury") if 1997 <= day.date.year <= 2000]
    market, states, gaps = replace(BUILTIN["us-treasury"], particles=200), None, []
    for date, elapsed_days, years, rates in past_of(market, days).history:
        day = observed(years, rates)
        states, today = advance_filters(market, None, states, date, elapsed_days, day)
        gaps.append([one.factors[0] - rates[-1] for one in today])
    assert np.abs(gaps).max() < 10


def test_the_likelihood_is_that_of_the_real_quotes_alone():
    states, _ = run(QUOTES[:20])
    ekf = states.trackers[0]
    assert ekf.noise < 1
    mean, cov = parameters_for("dnss", None).dynamics.predict(ekf.belief.mean, ekf.belief.cov)
    slopes = svensson_jacobian(mean, YEARS)
    spread = slopes @ cov @ slopes.T + 0.02**2 * np.eye(len(YEARS))
    expected = multivariate_normal(svensson(mean, YEARS), spread).logpdf(QUOTES[20])
    _, (today,) = run(QUOTES[20:21], states=states)
    assert today[0].log_likelihood == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("name", ["us-treasury", "euro-aaa", "br-di1", "uk-gilt", "jp-jgb"])
def test_real_markets_are_followed_with_no_calibration(data, name):
    states, results = None, []
    for date, elapsed_days, *quoted in past_of(BUILTIN[name], history(data, name)[-400:]).history:
        day = observed(*quoted)
        states, today = advance_filters(BUILTIN[name], None, states, date, elapsed_days, day)
        results.append(today)
    median, worst = np.percentile(field(results, "rmse_bp"), [50, 99], axis=0)
    assert median.max() <= 6
    assert worst.max() <= 25
    assert np.linalg.eigvalsh(field(results, "cov")).min() > 0


@pytest.mark.parametrize(
    ("years", "reached"),
    [((5, 7, 10, 30), ""), ((0.25, 1, 2, 5), ""), ((2, 5, 10, 30), "ls"), ((1, 3, 5, 10), "lsc")],
)
def test_a_factor_that_the_quotes_do_not_reach_is_left_empty(years, reached):
    years = np.array(years, float)
    for day in run([3 + np.log(years) / 4], years=years)[1][0]:
        assert [cell is not None for cell in day.curve_factors] == 2 * [f in reached for f in "lsc"]


def test_each_filters_band_for_the_slope_holds_that_of_the_curve(data):
    market, state, held = replace(BUILTIN["us-treasury"], particles=100), MarketState(), []
    for message in history(data, "us-treasury")[-500:]:
        state, day = step(
            DatedSettings(dt.date.min, market), state, message.date, message.quotes, True
        )
        y1, y2, y7, y10 = day.curve.curve.zero(np.array([1.0, 2, 7, 10]))
        factors = [each.curve_factors for each in day.states]
        slope_bp = 50 * (y7 + y10 - y1 - y2)
        held.append(
            [abs(f.curve_slope_bp - slope_bp) < 1.96 * f.curve_slope_bp_stderr for f in factors]
        )
    assert np.mean(held, axis=0).min() > 0.94
