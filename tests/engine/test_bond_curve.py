import datetime as dt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from curvestream.analytics.bond_fits import Smoothing, fittings
from curvestream.analytics.bond_study import held_out_study
from curvestream.engine.step import MarketState, curve_step
from curvestream.instruments.bond_day import bond_day
from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from curvestream.models.bonds.methods import METHODS
from curvestream.models.bonds.names import BOND_METHOD_NAMES
from curvestream.models.zero_curve import STANDARD_YEARS
from testbed.bond_markets import (
    FIRST_DAY,
    MARKET,
    humped,
    ladder,
    priced,
    simulated_days,
    walk,
)
from testbed.histories import history
from testbed.quoting import quoting

YEARS = np.array([0.5, 1, 2, 5, 10, 20, 28.0])
BONDS = ladder(80)
DAYS, CURVES = simulated_days(BONDS, 4)
every_method = pytest.mark.parametrize("method", BOND_METHOD_NAMES)


def last(days, market=MARKET):
    return list(walk(market, days))[-1]


def changed(day, at, by=0.0, **fields):
    quotes = list(day.quotes)
    quotes[at] = replace(quotes[at], clean_price=quotes[at].clean_price + by, **fields)
    return replace(day, quotes=tuple(quotes))


def only(day, places):
    return replace(day, quotes=tuple(day.quotes[at] for at in places))


def same(first, second):
    return all(
        np.array_equal(getattr(first.curve, name), getattr(second.curve, name))
        for name in first.curve.__struct_fields__
    ) and np.array_equal(first.observed_zero_pct, second.observed_zero_pct)


def test_the_names_are_those_of_the_methods():
    assert tuple(METHODS) == BOND_METHOD_NAMES


@pytest.mark.parametrize(
    ("method", "within_bp"),
    [("spline", 0.1), ("svensson", 0.05), ("local-exponential", 1.5), ("local-constant", 6)],
)
def test_exact_prices_give_their_curve_back(method, within_bp):
    days, _ = simulated_days(ladder(200), 1, noise_bp=0)
    result = last(days, replace(MARKET, curve=method))
    assert result.curve.zero(YEARS) == pytest.approx(humped(YEARS), abs=within_bp / 100)
    assert result.observed_zero_pct == pytest.approx(result.curve.zero(result.observed_years))
    assert (result.observed_years[0], result.observed_years[-1]) == (0.25, 30)


@pytest.mark.parametrize("level_pct", [-0.8, 0, 45])
def test_negative_and_very_high_rates_are_fitted(level_pct):
    days, _ = simulated_days(ladder(40, 10), 1, 0, curve=lambda t: level_pct + 0 * t)
    assert last(days).curve.zero(YEARS) == pytest.approx(level_pct, abs=1e-3)


def test_a_curve_counts_from_its_own_day_whatever_the_settlement():
    thursday, tuesday = dt.date(2024, 3, 7), dt.date(2024, 3, 12)
    quotes = [priced(bond, tuesday, humped) for bond in BONDS]
    _, result = curve_step(
        replace(MARKET, settlement_days=3), MarketState(), thursday, quotes, True
    )
    onward = result.curve.discount(YEARS + 5 / 365) / result.curve.discount(np.array([5 / 365]))
    assert -100 * np.log(onward) / YEARS == pytest.approx(humped(YEARS), abs=0.002)


@every_method
def test_the_order_of_the_quotes_does_not_matter(method):
    market = replace(MARKET, curve=method)
    backwards = [replace(day, quotes=day.quotes[::-1]) for day in DAYS[:2]]
    assert same(last(DAYS[:2], market), last(backwards, market))


@every_method
def test_a_wrong_price_is_set_aside_as_if_it_had_never_come(method):
    market, day = replace(MARKET, curve=method), DAYS[1]
    result = last([DAYS[0], changed(day, 40, 2)], market)
    (outlier,) = result.set_aside
    assert outlier.instrument == "B040"
    true_pct = bond_day(market, day.date, [day.quotes[40]])[1].yield_pct[0]
    assert outlier.rate_pct < outlier.expected_pct - 0.2
    assert outlier.expected_pct == pytest.approx(true_pct, abs=0.06)
    assert same(result, last([DAYS[0], only(day, [*range(40), *range(41, 80)])], market))


@pytest.mark.parametrize("at", [0, 1, 30, 78, 79])
@pytest.mark.parametrize("by", [-8, 8, 900, -60])
def test_a_wrong_price_is_found_on_a_first_day_and_at_either_end(at, by):
    result = last([changed(DAYS[0], at, by)])
    assert [outlier.instrument for outlier in result.set_aside] == [BONDS[at].id]


def test_a_known_bonds_smaller_error_is_found_while_the_others_keep_their_misses():
    own_bp = 3 * np.cos(2.0 * np.arange(len(BONDS)))

    def day(number, errors_bp):
        date = DAYS[number].date
        quotes = [priced(b, date, humped, e) for b, e in zip(BONDS, errors_bp, strict=True)]
        return replace(DAYS[number], quotes=tuple(quotes))

    slip_bp = 11 * (np.arange(len(BONDS)) == 60)
    calm = last([day(0, own_bp), day(1, own_bp + slip_bp)])
    assert [outlier.instrument for outlier in calm.set_aside] == ["B060"]
    assert not last([day(0, own_bp[::-1]), day(1, own_bp + slip_bp)]).set_aside


def test_many_wrong_prices_are_all_found():
    day, wrong = DAYS[1], range(3, 80, 8)
    for at in wrong:
        day = changed(day, at, 6 * (-1) ** (at // 8))
    assert [o.instrument for o in last([DAYS[0], day]).set_aside] == [BONDS[at].id for at in wrong]


def test_a_level_that_stands_is_news_once_and_its_end_is_none():
    """It is believed after five days, or after as many as the bond had been known for."""
    days = [DAYS[0], changed(DAYS[1], 40, 2), changed(DAYS[2], 40, 2), DAYS[3]]
    assert [len(result.set_aside) for result in walk(MARKET, days)] == [0, 1, 0, 0]


def test_a_bond_that_is_always_rich_is_remembered_over_a_day_without_it():
    days = [changed(DAYS[0], 40, 3), only(DAYS[1], range(0, 80, 3)), changed(DAYS[2], 40, 3)]
    assert [len(result.set_aside) for result in walk(MARKET, days)] == [1, 0, 0]


def test_a_confirmed_price_is_forced_in():
    result = last([DAYS[0], changed(DAYS[1], 40, 2, confirmed=True)])
    near = np.array([(BONDS[40].maturity - FIRST_DAY).days / 365])
    assert not result.set_aside
    assert result.curve.zero(near) < last(DAYS[:2]).curve.zero(near) - 0.01


@pytest.mark.parametrize("count", [5, 80])
def test_a_move_that_the_bonds_share_is_published_at_once(count):
    def shocked(years):
        return humped(years) + 1.5 - 0.02 * years

    bonds = ladder(count)
    days, _ = simulated_days(bonds, 2)
    days[1] = replace(days[1], quotes=tuple(priced(bond, days[1].date, shocked) for bond in bonds))
    result = last(days)
    assert not result.set_aside
    assert result.curve.zero(YEARS[2:]) == pytest.approx(shocked(YEARS[2:]), abs=0.1)


@every_method
@pytest.mark.parametrize("places", [[30], [5, 50], range(30)], ids=["one", "two", "short"])
def test_a_day_with_few_bonds_keeps_yesterdays_shape_under_wide_bands(method, places):
    market = replace(MARKET, curve=method)
    full, few = last(DAYS[:2], market).curve, last([DAYS[0], only(DAYS[1], places)], market).curve
    assert few.zero(YEARS) == pytest.approx(CURVES[1](YEARS), abs=0.2)
    assert few.stderr(YEARS)[-1] > 2 * full.stderr(YEARS)[-1]


def test_a_bend_at_the_last_bond_does_not_swing_the_curve_beyond_it():
    def bent(years):
        return humped(years) + 0.1 * np.maximum(years - 3.5, 0)  # 8 bp at the last bond

    date = DAYS[1].date
    short = replace(DAYS[1], quotes=tuple(priced(bond, date, bent) for bond in BONDS[:30]))
    assert last([DAYS[0], short]).curve.zero(YEARS[-3:]) == pytest.approx(
        humped(YEARS[-3:]), abs=0.2
    )


@every_method
def test_with_no_long_bonds_and_no_memory_the_band_holds_the_truth(method):
    result = last([only(DAYS[0], range(30))], replace(MARKET, curve=method))
    assert result.observed_years[-1] == 4
    errors_bp = 100 * np.abs(result.curve.zero(YEARS) - humped(YEARS))
    assert errors_bp.max() < 100
    assert (errors_bp[-3:] < result.curve.stderr(YEARS)[-3:]).all()


def test_a_lone_wrong_price_leaves_yesterdays_curve():
    result = last([DAYS[0], only(changed(DAYS[1], 40, 30), [40])])
    assert len(result.set_aside) == 1
    assert result.curve.zero(YEARS) == pytest.approx(CURVES[0](YEARS), abs=0.05)


def test_bonds_that_mature_by_settlement_give_no_curve():
    bond = Quote(id="A", coupon_pct=2.0, maturity=FIRST_DAY, clean_price=100.0)
    assert curve_step(MARKET, MarketState(), FIRST_DAY, [bond], True)[1] is None


def test_memory_survives_changes_of_method():
    state = MarketState()
    for day, truth, method in zip(DAYS, CURVES, BOND_METHOD_NAMES[::-1], strict=True):
        market = replace(MARKET, curve=method)
        state, result = curve_step(market, state, day.date, day.quotes, True)
        assert result.curve.zero(YEARS) == pytest.approx(truth(YEARS), abs=0.15)
    assert same(result, last(DAYS))


def test_the_stream_smooths_over_past_days_as_one_sided_research_does():
    market = replace(MARKET, curve="local-exponential", smoothing_days=3, covariate="short-rate")
    streamed = [result.curve.zero(YEARS) for result in walk(market, DAYS)]
    researched = [
        f.curves(market.curve)[0].zero(YEARS) for f in fittings(market, DAYS, Smoothing())
    ]
    assert np.array_equal(streamed, researched)
    assert not np.array_equal(streamed[-1], last(DAYS[-1:], market).curve.zero(YEARS))


@pytest.mark.parametrize("noise_bp", [1, 10])
def test_the_band_covers_the_yields_of_bonds_that_it_never_saw(noise_bp):
    covered = []
    for seed in range(12):
        (day,), _ = simulated_days(BONDS, 1, noise_bp, seed)
        curve = last([only(day, [at for at in range(80) if at % 4 != 2])]).curve
        _, unseen = bond_day(MARKET, day.date, day.quotes[2::4])
        errors_bp = 100 * np.abs(unseen.yield_pct - unseen.yield_on(curve))
        covered += list(errors_bp < 1.96 * curve.stderr(unseen.priced().maturity_years))
    assert 0.88 < np.mean(covered) < 0.995


any_bond = st.tuples(
    st.sampled_from([0.0, 1e-9, 4.0, 100.0]),
    st.one_of(st.integers(0, 9), st.integers(0, 73_000)),
    st.one_of(st.floats(95, 105), st.floats(1e-300, 10_000)),
    st.booleans(),
)


@settings(max_examples=60)
@given(
    st.sampled_from(BOND_METHOD_NAMES),
    st.booleans(),
    st.lists(st.lists(any_bond, min_size=1, max_size=7), min_size=1, max_size=2),
)
def test_any_valid_quotes_give_a_finite_curve_or_none(method, monotone, days):
    market = replace(BUILTIN["us-treasury-bonds"], curve=method, monotone=monotone)
    state = MarketState()
    for number, bonds in enumerate(days):
        date = FIRST_DAY + dt.timedelta(days=number)
        quotes = [
            Quote(
                id=str(at),
                coupon_pct=coupon,
                maturity=date + dt.timedelta(days=life),
                clean_price=price,
                confirmed=confirmed,
            )
            for at, (coupon, life, price, confirmed) in enumerate(bonds)
        ]
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            state, result = curve_step(market, state, date, quotes, True)
        if result:
            curve = result.curve
            assert np.isin(STANDARD_YEARS, curve.years).all()
            assert (np.diff(curve.years) > 0).all()
            assert np.isfinite(
                [quoting(market.quoting).quoted_pct(curve, curve.years), curve.stderr_bp]
            ).all()
            assert np.isfinite([result.fit_error_bp, *result.observed_zero_pct]).all()
            assert all(np.isfinite([o.rate_pct, o.expected_pct]).all() for o in result.set_aside)


def test_on_held_out_bunds_the_default_is_the_best_method_and_within_3_bp(data):
    market, days = BUILTIN["de-bund"], history(data, "de-bund")
    best = held_out_study(market, days, BOND_METHOD_NAMES, Smoothing(), lambda *_: None)[0]
    assert best.method == market.curve
    assert best.errors.mae_bp < 3
