"""The live estimate, on simulated ticks whose true rates are known."""

import datetime as dt

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from curvestream.engine.days import run_days
from curvestream.engine.live.day import live_day
from curvestream.engine.live.estimate import live_curve, open_estimate
from curvestream.engine.live.stored_form import pack_estimate, unpack_estimate
from curvestream.engine.live.ticks import TickRun
from curvestream.engine.settings import DatedSettings
from curvestream.engine.step import MarketState
from curvestream.instruments.quote import Quote, QuotedDay
from curvestream.markets.builtin import BUILTIN
from curvestream.models.bonds.rough_yield import rough_price, rough_yield_pct
from curvestream.models.live import kalman
from curvestream.models.live.state import CORRELATION, NODES, TICK, open_filter
from testbed.streams import YEARS, calm_days, shifted
from testbed.ticks import OPEN, RATES_PCT, simulated_ticks, tick

HISTORY = (DatedSettings(dt.date.min, BUILTIN["zero"]),)


def closes(last=None):
    """Four weeks that end at the rates about which the ticks are simulated."""
    days = calm_days(20, start="2024-02-05")
    ended = {quote.tenor: quote.rate_pct for quote in days[-1].quotes}
    for tenor, rate_pct in RATES_PCT.items():
        days = [shifted(day, rate_pct - ended[tenor], tenor) for day in days]
    days[-1] = last(days[-1]) if last else days[-1]
    return [QuotedDay(day.date, day.quotes) for day in days]


def run(ticks, earlier=()):
    states = [MarketState(), *(day.state for day in run_days(HISTORY, earlier, curves_only=True))]
    found = TickRun(live_day(HISTORY, OPEN.date(), states[-1]), open_estimate(OPEN.date(), None))
    found.take(ticks)
    return found


def estimated_quotes(day, estimate):
    return estimate.quotes(day.instrument, ())


def moves_bp(found):
    """Of the live curve from the simulated rates, by tenor."""
    zero_pct = live_curve(found.day, found.estimate).curve.zero(np.array([*YEARS.values()], float))
    return {t: 100 * (rate - RATES_PCT[t]) for t, rate in zip(YEARS, zero_pct, strict=True)}


def prints(first, last, move_bp, tenors=tuple(YEARS), **more):
    """Each tenor once a second."""
    return [
        tick(second, tenor, RATES_PCT[tenor] + move_bp / 100, **more)
        for second in range(first, last)
        for tenor in tenors
    ]


def test_one_tick_updates_the_nodes_as_a_textbook_kalman_filter_does():
    own = open_filter(None).with_instruments(*np.array([[10.0], [400.0], [0.0]])).with_source()
    peer = KalmanFilter(NODES, 1)
    peer.P, peer.Q, peer.R = own.covariance.copy(), 3600 * 0.001 * CORRELATION, 0.15**2
    peer.H[0, own.instruments["node"][0]] = 1
    kalman.follow(own, np.array([(3600, 401, 0, -1, 0, 0, 1)], TICK), np.inf, np.zeros(1))
    peer.predict()
    peer.update(1.0)
    np.testing.assert_allclose(own.nodes["move_bp"], peer.x.ravel(), rtol=1e-12)
    np.testing.assert_allclose(own.covariance, peer.P, atol=1e-12)


@pytest.mark.parametrize("noise_bp", [0.1, 2])
@pytest.mark.parametrize("has_closed", [True, False])
def test_it_is_nearer_the_truth_than_a_print_whatever_the_noise(noise_bp, has_closed):
    ticks, level_bp = simulated_ticks(1800, 2, noise_bp=noise_bp)
    found = run(ticks, closes() if has_closed else ())
    years = np.array([*YEARS.values()], float)
    errors_bp = [
        100 * (minute.curve.zero(years) - [*RATES_PCT.values()]) - level_bp[120 * count - 1]
        for count, minute in enumerate(found.minutes.values(), start=1)
    ]
    assert len(errors_bp) == 29
    assert np.abs(errors_bp[5:]).mean() < 0.55 * noise_bp
    assert not found.alarms


def test_a_real_move_is_followed_within_seconds_and_raises_one_alert():
    calm = prints(0, 120, 0)
    assert moves_bp(run(calm + prints(120, 126, 15))) == pytest.approx(
        dict.fromkeys(YEARS, 15), abs=0.3
    )
    (alarm,) = run(calm + prints(120, 400, 15)).alarms
    assert (alarm.kind, round(alarm.size_bp)) == ("live_jump", 15)
    assert 120 < (alarm.time - OPEN).total_seconds() < 150


@pytest.mark.parametrize("earlier", [(), closes()], ids=["no close", "a close"])
def test_one_tenor_that_moves_alone_is_followed_and_is_no_jump(earlier):
    others = [tenor for tenor in YEARS if tenor != "5Y"]
    later = sorted(prints(120, 160, 0, others) + prints(120, 160, 20, ["5Y"]), key=lambda m: m.time)
    found = run(prints(0, 120, 0) + later, earlier)
    assert moves_bp(found) == pytest.approx(dict.fromkeys(YEARS, 0) | {"5Y": 20}, abs=0.3)
    assert not found.alarms


def test_a_feed_that_slips_a_decimal_for_good_is_set_aside():
    others = [tenor for tenor in YEARS if tenor != "5Y"]
    later = prints(60, 150, 0, others) + prints(60, 150, 900 * RATES_PCT["5Y"], ["5Y"])
    found = run(prints(0, 60, 0) + sorted(later, key=lambda m: m.time), closes())
    assert abs(moves_bp(found)["5Y"]) < 3
    assert live_curve(found.day, found.estimate).quality == "repaired"


def test_a_burst_of_off_market_prints_in_every_tenor_moves_nothing():
    burst = [m for number in range(5) for m in prints(120, 122, -9 - number / 10)]
    found = run(prints(0, 120, 0) + sorted(burst, key=lambda m: m.time))
    assert max(map(abs, moves_bp(found).values())) < 0.01
    assert found.outcomes["off_market"] == len(burst)


def test_a_burst_that_lasts_long_enough_to_be_followed_raises_no_alert():
    found = run(prints(0, 112, 0) + prints(112, 122, -9) + prints(122, 400, 0))
    assert max(map(abs, moves_bp(found).values())) < 0.05
    assert not found.alarms


@pytest.mark.parametrize("earlier", [(), closes()], ids=["no close", "a close"])
@pytest.mark.parametrize("off_bp", [8, 3600])
def test_a_wrong_first_print_is_outvoted_at_once(earlier, off_bp):
    found = run(prints(0, 1, off_bp, ["10Y"]) + prints(1, 5, 0), earlier)
    assert max(map(abs, moves_bp(found).values())) < 0.3


def test_the_first_ticks_after_a_wild_night_count():
    assert moves_bp(run(prints(0, 1, 60), closes())) == pytest.approx(
        dict.fromkeys(YEARS, 60), abs=0.3
    )


def test_a_tenor_that_has_not_ticked_moves_with_the_others_and_its_band_is_wider():
    found = run(prints(0, 30, 10, ["2Y", "10Y"]), closes())
    assert 8 < moves_bp(found)["5Y"] < 12
    stderr_bp = live_curve(found.day, found.estimate).curve.stderr(np.array([5.0, 10.0]))
    assert stderr_bp[0] > 1.5 * stderr_bp[1]
    assert {quote.tenor for quote in estimated_quotes(found.day, found.estimate)} == {"2Y", "10Y"}


def test_the_band_of_a_tenor_widens_while_it_is_silent():
    def stderr_bp(seconds):
        later = [tick(s, "2Y", RATES_PCT["2Y"]) for s in range(60, seconds, 60)]
        found = run(prints(0, 10, 0) + later)
        return live_curve(found.day, found.estimate).curve.stderr(np.array([30.0]))[0]

    assert stderr_bp(4 * 3600) > 3 * stderr_bp(120)


def test_a_slip_in_the_last_close_does_not_reach_the_live_curve():
    earlier = closes(lambda day: shifted(day, 9 * RATES_PCT["7Y"], "7Y"))
    assert abs(moves_bp(run(prints(0, 5, 0, ["2Y", "10Y"]), earlier))["7Y"]) < 5


def test_wide_and_crossed_quotes_count_for_little():
    def moved_bp(half_spread_pct):
        def quote(second, mid, half):
            return tick(second, "10Y", mid, bid_pct=mid + half, ask_pct=mid - half)

        calm = [quote(second, 4.0, 0.001) for second in range(30)]
        found = run([*calm, quote(60, 4.003, half_spread_pct)])
        return 100 * (estimated_quotes(found.day, found.estimate)[0].rate_pct - 4)

    assert moved_bp(0.001) > 0.1
    assert 0 < moved_bp(0.1) < moved_bp(0.001) / 20
    assert 0 < moved_bp(-0.001) < moved_bp(0.001) / 20


def test_a_source_is_weighed_by_its_record():
    errors = np.random.default_rng(0).standard_normal((600, 2)) * [0.001, 0.02] + [0, 0.01]
    ticks = [
        tick(second, "10Y", 4 + error, source=source)
        for second, pair in enumerate(errors.tolist())
        for error, source in zip(pair, ["good", "poor"], strict=True)
    ]
    zero_pct = [minute.curve.zero(np.array([10.0]))[0] for minute in run(ticks).minutes.values()]
    assert np.abs(np.array(zero_pct[1:]) - 4).max() < 0.002


def test_late_and_repeated_ticks_are_counted_and_change_nothing():
    ticks, _ = simulated_ticks(200)
    stale = tick(149.5, ticks[150].quotes[0].tenor, 9.0, source="venue-a")
    dirty = run([*ticks[:151], ticks[150], stale, *ticks[:140], *ticks[151:]])
    assert pack_estimate(dirty.estimate) == pack_estimate(run(ticks).estimate)
    assert (dirty.outcomes["repeated"], dirty.outcomes["late"]) == (1, 141)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 400), max_size=6))
def test_any_division_of_the_ticks_with_restarts_between_gives_the_same(cuts):
    ticks, _ = simulated_ticks(400, jump_at=200)
    whole, part, minutes, alarms = run(ticks), run([]), [], []
    for start, end in zip([0, *sorted(cuts)], [*sorted(cuts), None], strict=True):
        part = TickRun(part.day, unpack_estimate(pack_estimate(part.estimate)))
        part.take(ticks[start:end])
        minutes, alarms = [*minutes, *part.minutes.values()], alarms + part.alarms
    assert pack_estimate(part.estimate) == pack_estimate(whole.estimate)
    assert alarms == whole.alarms != []
    assert [m.curve.zero_pct.tolist() for m in minutes] == [
        m.curve.zero_pct.tolist() for m in whole.minutes.values()
    ]


def test_a_quote_without_a_time_outranks_the_ticks():
    found = run(prints(0, 10, 0))
    found.estimate.outranking = (Quote("5Y", rate_pct=RATES_PCT["5Y"] + 0.03),)
    assert moves_bp(found) == pytest.approx(dict.fromkeys(YEARS, 0) | {"5Y": 3}, abs=1e-4)


@settings(deadline=None, derandomize=True)
@given(st.floats(0, 20), st.floats(1 / 365, 100), st.floats(20, 300))
def test_a_rough_yield_gives_its_price_back(coupon_pct, years, price):
    rate_pct = rough_yield_pct(coupon_pct, years, price)
    assert rough_price(coupon_pct, years, rate_pct) == pytest.approx(price, abs=1e-7)


def test_a_bond_at_par_has_its_coupon_for_a_rough_yield():
    assert rough_yield_pct(4.25, 7.3, 100) == pytest.approx(4.25)


@pytest.mark.parametrize("name", BUILTIN)
def test_every_market_has_a_live_curve_from_its_very_first_tick(name):
    market = BUILTIN[name]
    day = live_day((DatedSettings(dt.date.min, market),), OPEN.date(), MarketState())
    found = TickRun(day, open_estimate(day.date, None))
    for minute, years in enumerate([5, 2, 10]):
        maturity = dt.date(2024 + years, 3, 1)
        quote = Quote(maturity=maturity, rate_pct=4.0)
        if "clean_price" in market.kind.columns:
            quote = Quote(id=str(years), maturity=maturity, coupon_pct=4.0, clean_price=100.0)
        elif name != "br-di1":
            quote = Quote(f"{years}Y", rate_pct=4.0)
        found.take([replace(tick(60 * minute), quotes=(quote,))])
    found.end_minute()
    rates_pct = [
        day.instrument.quoted_pct(m.curve, np.array([5.0]))[0] for m in found.minutes.values()
    ]
    assert rates_pct == pytest.approx([4, 4, 4], abs=0.05)


def test_the_band_holds_a_move_that_is_not_yet_believed_but_not_one_stray_print():
    def band_bp(last):
        found = run([*prints(0, 60, 0), *last], closes())
        assert abs(moves_bp(found)["10Y"]) < 0.1
        return 1.96 * live_curve(found.day, found.estimate).curve.stderr(np.array([10.0]))[0]

    assert band_bp(prints(60, 61, 20)) > 20
    assert band_bp(prints(60, 61, 20, ["10Y"])) < 1
