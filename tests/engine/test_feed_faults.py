"""Broken feeds and real breaks, through the whole step."""

import datetime as dt
from functools import cache

import numpy as np
import pytest
from msgspec.structs import replace

from curvestream.cli.files import FileOptions, read_days
from curvestream.engine.settings import DatedSettings
from curvestream.engine.state_format import pack, unpack
from curvestream.engine.step import MarketState, step
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.config import Config
from curvestream.models.screening.evidence import Explanation, Repair
from curvestream.models.screening.explanations import EXPLANATIONS
from testbed.bond_markets import MARKET, ladder, simulated_days
from testbed.feed_faults import AWKWARD_MARKETS, awkward_market, requoted, value_of
from testbed.histories import history
from testbed.rate_markets import YEARS

ZERO = replace(BUILTIN["zero"], filters=("ekf",))
DAYS, START = awkward_market("holidays repeated", 130), 110


def run(days, state=None, market=ZERO):
    state, found = state or MarketState(), []
    for day in days:
        state, results = step(DatedSettings(dt.date.min, market), state, day.date, day.quotes, True)
        found.append(results)
    return state, found


@cache
def eve():
    return run(DAYS[:START])[0]


def values(day):
    return {quote.instrument: value_of(quote) for quote in day.quotes}


def spoilt(wrong, length, days=DAYS[START : START + 10]):
    return [requoted(day, wrong(values(day)) if n < length else {}) for n, day in enumerate(days)]


def alerts(found):
    return [(n, a.kind, a.instrument, a.cause) for n, day in enumerate(found) for a in day.alarms]


def ends(found):
    return [(n, ended.proved_true) for n, day in enumerate(found) for ended in day.ended]


def confirmed(day):
    return replace(day, quotes=tuple(replace(quote, confirmed=True) for quote in day.quotes))


@pytest.mark.parametrize(
    ("cause", "wrong"),
    [
        ("slip", lambda true: {"10Y": 10 * true["10Y"]}),
        ("zeros", lambda true: {"5Y": 0.0}),
        ("outlier", lambda true: {"7Y": true["7Y"] - 0.4}),
        ("copied", lambda true: {"2Y": true["1Y"]}),
        ("swapped", lambda true: {"2Y": true["20Y"], "20Y": true["2Y"]}),
    ],
)
def test_a_lasting_fault_is_as_if_its_cells_were_empty(cause, wrong):
    _, found = run(spoilt(wrong, 3), eve())
    _, empty = run(spoilt(lambda true: dict.fromkeys(wrong(true)), 3), eve())
    names = list(wrong(values(DAYS[0])))
    assert alerts(found) == [(0, "bad_quote", names[0], cause)]
    assert all(name in found[0].alarms[0].message for name in names)
    assert ends(found) == [(3, False)]
    assert [day.curve.quality for day in found] == 3 * ["repaired"] + 7 * ["ok"]
    for day, without in zip(found, empty, strict=True):
        assert np.array_equal(day.curve.curve.zero_pct, without.curve.curve.zero_pct)
        assert np.array_equal(day.states[0].factors, without.states[0].factors, equal_nan=True)
        assert day.statistics == without.statistics


@pytest.mark.parametrize(
    ("cause", "wrong"),
    [
        ("zeros", lambda true: dict.fromkeys(true, 0.0)),
        ("zeros", lambda true: dict.fromkeys(true, 99.99)),
        ("unit", lambda true: {name: rate / 100 for name, rate in true.items()}),
        ("unit", lambda true: {name: rate * 100 for name, rate in true.items()}),
        ("unit", lambda true: {name: 100 - rate for name, rate in true.items()}),
        ("reversed", lambda true: dict(zip(true, reversed(true.values()), strict=True))),
        ("rounded", lambda true: {name: round(rate) for name, rate in true.items()}),
        ("rounded", lambda true: {name: int(rate) for name, rate in true.items()}),
        ("outlier", lambda true: {name: 7919 * rate % 10 for name, rate in true.items()}),
    ],
)
def test_a_broken_day_carries_the_last_good_curve_and_teaches_nothing(cause, wrong):
    days = spoilt(wrong, 4)
    (state, found), (without, later) = run(days, eve()), run(days[4:], eve())
    assert alerts(found) == [(0, "bad_feed", None, cause)]
    assert ends(found) == [(4, False)]
    good = eve().screening.good_curve
    for day in found[:4]:
        assert (day.curve.quality, day.states, day.statistics) == ("carried", (), ())
        assert np.array_equal(day.curve.curve.zero_pct, good.zero_pct)
    bands = np.array([day.curve.curve.stderr(YEARS) for day in found[:4]])
    assert (bands[0] > 2).all()
    assert bands[3] == pytest.approx(2 * bands[0], rel=0.02)
    assert not found[4].curve.set_aside
    assert pack(replace(state, screening=None)) == pack(replace(without, screening=None))
    assert found[-1].statistics == later[-1].statistics


def test_a_frozen_quote_is_found_before_it_is_20_bp_wrong_and_filled_from_where_it_froze():
    days = [
        requoted(day, {name: rate + 0.03 * (n + 1) for name, rate in values(day).items()})
        for n, day in enumerate(DAYS[START:])
    ]
    old = values(DAYS[START - 1])["10Y"]
    _, found = run(spoilt(lambda true: {"10Y": old}, 15, days), eve())
    [(caught, *alert)] = [alert for alert in alerts(found) if alert[3]]
    assert alert == ["bad_quote", "10Y", "stale"]
    assert ends(found) == [(15, False)]
    errors = [
        r.curve.curve.zero(YEARS)[8] - values(d)["10Y"] for r, d in zip(found, days, strict=True)
    ]
    assert np.abs(errors).max() < 0.2
    assert np.abs(errors[caught:]).max() < 0.06


def test_a_feed_in_another_unit_stays_carried_until_a_day_is_confirmed():
    days = spoilt(lambda true: {name: rate / 100 for name, rate in true.items()}, 99, DAYS[START:])
    days[15] = confirmed(days[15])
    _, found = run(days, eve())
    assert [day.curve.quality for day in found] == 15 * ["carried"] + 5 * ["ok"]


def test_the_way_back_from_a_fault_that_got_in_is_no_fault():
    days = spoilt(lambda true: {name: rate / 100 for name, rate in true.items()}, 3)
    _, found = run([confirmed(days[0]), *days[1:]], eve())
    assert {day.curve.quality for day in found} == {"ok"}


@pytest.mark.parametrize("frozen", [["10Y"], values(DAYS[0])], ids=["a quote", "the feed"])
def test_confirmed_repeats_are_believed_from_then_on(frozen):
    old = values(DAYS[START - 1])
    days = spoilt(lambda true: {name: old[name] for name in frozen}, 99, DAYS[START:])
    first = next(n for n, day in enumerate(run(days, eve())[1]) if day.curve.set_aside)
    days[first] = confirmed(days[first])
    assert not any(day.curve.set_aside for day in run(days, eve())[1])


def test_a_confirmed_quote_counts_on_a_day_that_would_be_carried():
    [day] = spoilt(lambda true: dict.fromkeys(true, 0.0), 1, [DAYS[START]])
    day = replace(day, quotes=(confirmed(day).quotes[0], *day.quotes[1:]))
    _, [found] = run([day], eve())
    assert (found.curve.quality, len(found.curve.set_aside)) == ("repaired", 10)
    assert found.curve.curve.zero(YEARS)[0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    "broken",
    [
        lambda rates: 2 * rates,
        lambda rates: rates * (2 + 3 * np.exp(-YEARS)),
        lambda rates: (rates * (1 - np.exp(-YEARS / 8)) * (YEARS > 0.6)).round(2),
        lambda rates: (rates * (1 - np.exp(-YEARS / 3))).round(2),
    ],
    ids=["doubled", "a run on the currency", "bills at zero", "cut to near zero"],
)
def test_a_real_break_is_published_on_its_day_as_a_jump(broken):
    def moved(true):
        return dict(zip(true, broken(np.array([*true.values()])).tolist(), strict=True))

    _, found = run(spoilt(moved, 99), eve())
    assert {day.curve.quality for day in found} == {"ok"}
    assert alerts(found)[0] == (0, "jump", None, None)


def test_an_open_day_is_screened_too_and_teaches_nothing():
    [day] = spoilt(lambda true: dict.fromkeys(true, 0.0), 1, [DAYS[START]])
    for count in 1, 2, 11:
        settings = DatedSettings(dt.date.min, ZERO)
        state, results = step(settings, eve(), day.date, day.quotes[:count], False)
        assert (state is eve(), results.curve.quality, results.alarms) == (True, "carried", ())


def test_a_state_stored_in_an_episode_goes_on_alike():
    days = spoilt(lambda true: {"10Y": 10 * true["10Y"]}, 3)
    state, _ = run(days[:2], eve())
    assert pack(run(days[2:], unpack(pack(state)))[0]) == pack(run(days[2:], state)[0])


def test_bond_prices_that_freeze_or_change_their_unit_are_a_bad_feed():
    market, days = replace(MARKET, filters=()), simulated_days(ladder(30), 14)[0]
    state, _ = run(days[:9], market=market)
    per_one = spoilt(lambda true: {bond: price / 100 for bond, price in true.items()}, 4, days[9:])
    frozen = spoilt(lambda true: values(days[8]), 4, days[9:])
    for feed, first, cause in (per_one, 0, "unit"), (frozen, 2, "stale"):
        _, found = run(feed, state, market)
        assert alerts(found) == [(first, "bad_feed", None, cause)]
        assert [day.curve.carried for day in found] == [first <= n < 4 for n in range(5)]


@pytest.mark.parametrize("name", [name for name in AWKWARD_MARKETS if name != "debt ceilings"])
def test_awkward_markets_that_are_sound_lose_no_quote(name):
    _, found = run(awkward_market(name, 300), market=replace(ZERO, filters=()))
    assert not any(day.curve.set_aside for day in found)


def few(days, names=("5Y", "7Y", "10Y", "20Y")):
    return [replace(d, quotes=tuple(q for q in d.quotes if q.instrument in names)) for d in days]


@pytest.mark.parametrize(
    ("moves", "quality"),
    [
        ((3.8, 6.6, 5.5, 1.6), "carried"),
        ((0.4, 3.5, 7.5, 7.6), "carried"),
        ((6.0, 4.0, 2.5, 1.0), "ok"),
        ((2.0, 2.6, 3.2, 4.0), "ok"),
    ],
)
def test_garbage_in_a_few_tenors_is_told_from_a_crisis_by_its_steepness(moves, quality):
    *before, day = few(DAYS[START - 20 : START + 1])
    moved = {name: rate + by for (name, rate), by in zip(values(day).items(), moves, strict=True)}
    assert run([*before, requoted(day, moved)])[1][-1].curve.quality == quality


def test_moves_that_swing_along_the_curve_are_garbage_even_two_by_two():
    day, moves = DAYS[START], [9, 9, 6, 6, 6, 9, 9, 9, 6, 6, 6]
    moved = {name: rate + by for (name, rate), by in zip(values(day).items(), moves, strict=True)}
    assert run([requoted(day, moved)], eve())[1][0].curve.quality == "carried"


def test_another_unit_is_found_where_rates_are_near_zero():
    days = [
        requoted(day, {name: rate / 40 for name, rate in values(day).items()})
        for day in DAYS[START - 60 : START + 4]
    ]
    days[60:] = spoilt(lambda true: {name: rate / 100 for name, rate in true.items()}, 2, days[60:])
    found = run(days)[1][60:]
    assert (alerts(found), ends(found)) == ([(0, "bad_feed", None, "unit")], [(2, False)])


def shifted(days, by):
    return [requoted(day, {name: rate + by for name, rate in values(day).items()}) for day in days]


def test_a_swapped_pair_on_a_day_of_large_moves_does_not_condemn_the_day():
    days = shifted(DAYS[START : START + 1], 0.5)
    _, [found] = run(spoilt(lambda true: {"6M": true["10Y"], "10Y": true["6M"]}, 1, days), eve())
    assert [outlier.instrument for outlier in found.curve.set_aside] == ["6M", "10Y"]


def test_a_long_end_that_falls_while_the_rest_rises_is_an_outlier():
    days = [*DAYS[START - 60 : START], *shifted(DAYS[START - 1 : START], 0.1)]
    days[-1] = replace(days[-1], date=DAYS[START].date)
    days[-1] = requoted(days[-1], {"30Y": values(days[-1])["30Y"] - 0.36})
    _, found = run(few(days, ("2Y", "5Y", "7Y", "10Y", "30Y")))
    assert alerts(found[-1:]) == [(0, "bad_quote", "30Y", "outlier")]


def golden_week(days):
    """Every weekday up to 7 May 2019. Japan's markets were shut from 29 April to 6 May."""
    dates = np.busday_offset("2019-05-07", np.arange(1 - len(days), 1)).tolist()
    return [replace(day, date=date) for day, date in zip(days, dates, strict=True)]


def test_a_feed_that_repeats_a_long_holiday_is_not_frozen():
    days = golden_week([*DAYS[70:90], *6 * [DAYS[89]], DAYS[90]])
    assert not alerts(run(days, market=replace(BUILTIN["jp-jgb"], filters=()))[1])
    assert alerts(run(days)[1]) == [(22, "bad_feed", None, "stale")]


@pytest.mark.parametrize("length", [1, 2])
def test_an_outlier_on_a_holiday_is_set_aside_but_alarms_only_if_it_stays(length):
    days = golden_week(DAYS[70:97])
    days[-2:] = spoilt(lambda true: {"7Y": true["7Y"] + 1}, length, days[-2:])
    found = run(days, market=replace(ZERO, calendar="Japan"))[1][-2:]
    assert found[0].curve.quality == "repaired"
    assert alerts(found) == [(1, "bad_quote", "7Y", "outlier")][: length - 1]


def test_the_crash_of_2020_is_followed_and_a_feed_that_froze_through_it_is_not(data):
    market = replace(BUILTIN["us-treasury"], filters=())
    days = [d for d in history(data, "us-treasury") if "2019-10" < str(d.date) < "2020-04-15"]
    assert not any(day.curve.set_aside for day in run(days, market=market)[1])
    start = next(n for n, day in enumerate(days) if day.date == dt.date(2020, 2, 20))
    days[start:-9] = [replace(day, quotes=days[start - 1].quotes) for day in days[start:-9]]
    feed_alerts = [alert for alert in alerts(run(days, market=market)[1]) if alert[3]]
    assert feed_alerts == [(start + 2, "bad_feed", None, "stale")]


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("first", [0, 3])
def test_columns_that_have_shifted_by_one_are_one_bad_feed(way, first):
    def wrong(true):
        names = list(true)[::way][first:]
        return dict(zip(names, [*(true[name] for name in names[1:]), None], strict=True))

    _, found = run(spoilt(wrong, 2), eve())
    assert (alerts(found), ends(found)) == ([(0, "bad_feed", None, "shifted")], [(2, False)])


@pytest.mark.parametrize("length", [1, 2, 4])
def test_an_earlier_day_that_is_sent_again_is_carried(length):
    earlier = max(DAYS[:START], key=lambda d: abs(values(d)["5Y"] - values(DAYS[START])["5Y"]))
    _, found = run(spoilt(lambda true: values(earlier), length), eve())
    assert alerts(found) == [(0, "bad_feed", None, "resent")]
    assert [day.curve.quality for day in found[: length + 1]] == ["carried"] * length + ["ok"]


def test_one_frozen_quote_on_a_day_of_large_moves_is_no_shift_of_a_dense_curve(data):
    days = [d for d in history(data, "uk-gilt") if str(d.date) < "2025-03-20"]
    start = next(n for n, day in enumerate(days) if str(day.date) == "2025-03-04")
    market, old = replace(BUILTIN["uk-gilt"], filters=()), values(days[start - 1])
    state, _ = run(days[:start], market=market)
    frozen = spoilt(lambda true: {"28Y": old["28Y"]}, 9, days[start:])
    _, found = run(frozen, state, market=market)
    assert {o.instrument for day in found for o in day.curve.set_aside} == {"28Y"}


def test_shifted_columns_stay_out_through_the_crash_of_2020(data):
    def wrong(true):
        return dict(zip(true, [*list(true.values())[1:], None], strict=True))

    days = [d for d in history(data, "us-treasury") if "2019-09" < str(d.date) < "2020-04"]
    start = next(n for n, day in enumerate(days) if str(day.date) == "2020-02-24")
    market = replace(BUILTIN["us-treasury"], filters=())
    state, _ = run(days[:start], market=market)
    _, found = run(spoilt(wrong, 12, days[start:]), state, market=market)
    assert [day.curve.quality for day in found[:13]] == 12 * ["carried"] + ["ok"]


@pytest.mark.parametrize("factor", [0, 10])
@pytest.mark.parametrize("kind", ["reversed", "frozen"])
def test_one_bad_cell_does_not_hide_a_fault_of_the_feed(kind, factor):
    def wrong(true):
        sent = dict(zip(true, reversed(true.values()), strict=True))
        sent = sent if kind == "reversed" else values(DAYS[START - 1])
        return {**sent, "5Y": factor * sent["5Y"]}

    _, found = run(spoilt(wrong, 6), eve())
    first = 0 if kind == "reversed" else 3
    assert [day.curve.quality for day in found[first:7]] == ["carried"] * (6 - first) + ["ok"]


def rising(days, daily_pct=0.03):
    return [shifted([day], daily_pct * (n + 1))[0] for n, day in enumerate(days)]


def test_a_part_of_the_feed_that_freezes_is_one_alert():
    old = values(DAYS[START - 1])
    days = spoilt(lambda true: {n: old[n] for n in ("7Y", "10Y", "20Y")}, 15, rising(DAYS[START:]))
    _, found = run(days, eve())
    [(caught, kind, _, cause)] = [alert for alert in alerts(found) if alert[3]]
    assert (kind, cause, len(found[14].curve.set_aside)) == ("bad_quote", "stale", 3)
    assert caught < 6 and ends(found) == [(15, False)]


def test_a_feed_that_moves_only_in_its_last_digit_is_frozen():
    days, random = awkward_market("model curve", 130), np.random.default_rng(0)
    old = values(days[START - 1])
    noisy = spoilt(lambda true: {n: old[n] + random.normal(0, 1e-4) for n in old}, 5, days[START:])
    _, found = run(noisy, run(days[:START])[0])
    assert alerts(found) == [(2, "bad_feed", None, "stale")]


def test_a_fault_is_one_function_and_one_line_in_the_table():
    def doubled(day):
        yield Repair(day.rows, day.sent.moves_at(day.rows, day.sent.values / 2))

    days = spoilt(lambda true: {name: 2 * rate for name, rate in true.items()}, 2)
    assert run(days, eve())[1][0].curve.quality == "ok"
    EXPLANATIONS.append(Explanation("unit", doubled, of_feed=True))
    try:
        assert alerts(run(days, eve())[1]) == [(0, "bad_feed", None, "unit")]
    finally:
        EXPLANATIONS.pop()


def test_six_tenors_lose_no_quote_in_the_bank_failures_of_2023_and_raise_a_jump(data):
    options = FileOptions(market="usd-sofr")
    market, days = read_days([data / "swaps/sofr_six_tenors_2023.csv"], options, Config().markets)
    found = run(days, market=replace(market, filters=()))[1]
    assert not any(day.curve.set_aside for day in found)
    [crash] = (day for day in found if day.date == dt.date(2023, 3, 13))
    assert "jump" in [alarm.kind for alarm in crash.alarms]


def test_a_day_with_few_of_the_usual_quotes_is_thin_until_that_is_usual():
    days = [*few(DAYS[START : START + 1], ["10Y"]), DAYS[START + 1], *few(DAYS[START + 2 :])]
    thin = [day.curve.thin for day in run(days, eve())[1]]
    assert thin[:4] == [True, False, True, True]
    later = few(awkward_market("holidays repeated", 200)[START:])
    assert not run(later, eve())[1][-1].curve.thin
