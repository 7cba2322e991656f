"""Bad quotes, and families that stop fitting."""

import numpy as np
import pytest
from msgspec.structs import replace

from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message
from testbed.bond_markets import MARKET, ladder, simulated_days
from testbed.simulated_markets import (
    YEARS,
    business_days,
    daily_moves_bp,
    nelson_siegel,
    rates_pct,
)
from testbed.watching import alarms, observed, stepped_alarms, steps

DATES = business_days(700)
TENORS = [f"{round(12 * years)}M" for years in YEARS]
ZIGZAG = (-1) ** np.arange(len(YEARS))


def quiet_rates(days):
    return rates_pct(daily_moves_bp(days, seed=3) / 2, noise_bp=0.5)


def messages(rates):
    return [
        Message("par", date, tuple(Quote(t, rate_pct=r) for t, r in zip(TENORS, row, strict=True)))
        for date, row in zip(DATES, rates.tolist(), strict=False)
    ]


@pytest.mark.parametrize("column", [0, 3, 7, 9])
@pytest.mark.parametrize(
    "last_day", [101, 104, 125, 130], ids=["a typo", "put right", "put right late", "it stands"]
)
def test_a_quote_that_is_set_aside_raises_its_own_alarm_and_no_other(column, last_day):
    market, rates = replace(BUILTIN["par"], filters=()), quiet_rates(130)
    rates[100:last_day, column] += 3
    [(day, alarm)] = stepped_alarms(market, messages(rates))
    assert (day, alarm.kind, alarm.instrument) == (100, "bad_quote", TENORS[column])
    assert alarm.size_bp == pytest.approx(300, abs=20)


def test_a_bad_quote_hides_no_jump_of_the_rest():
    market, rates = replace(BUILTIN["par"], filters=()), quiet_rates(101)
    rates[100:] += 0.6
    rates[100, 5] *= 10
    raised = stepped_alarms(market, messages(rates))
    assert [(day, alarm.kind) for day, alarm in raised] == [(100, "bad_quote"), (100, "jump")]


def test_each_bond_that_is_set_aside_gets_a_sentence_about_its_yield():
    first, second = simulated_days(ladder(40), 2)[0]
    errors = {10: -3, 30: 5}
    quotes = [
        replace(quote, clean_price=quote.clean_price + errors.get(at, 0))
        for at, quote in enumerate(second.quotes)
    ]
    days = [first, replace(second, quotes=tuple(quotes))]
    (_, cheap), (_, rich) = stepped_alarms(replace(MARKET, filters=()), days)
    assert (cheap.instrument, rich.instrument) == ("B010", "B030")
    assert cheap.size_bp > 0 > rich.size_bp
    assert "B030 yield of" in rich.message
    assert f"on {second.date} was set aside: it is {-rich.size_bp:.0f} bp below" in rich.message


def test_a_lone_tick_too_small_to_be_set_aside_is_no_jump():
    rates = quiet_rates(150)
    rates[100, 7] += 0.35
    assert alarms(observed(rates)) == []


def misfits(rates, **settings):
    raised = alarms(observed(rates), Market(name="any", **settings))
    return [(day, alarm) for day, alarm in raised if alarm.kind == "misfit"]


@pytest.mark.parametrize("family", ["ns", "dnss"])
def test_a_misfit_is_raised_once_until_it_clears(family):
    rates = quiet_rates(700)
    rates[200:400] += 0.15 * ZIGZAG
    rates[550:] += 0.15 * ZIGZAG
    (first_day, first), (second_day, _) = misfits(rates, family=family)
    assert 200 < first_day <= 260
    assert 550 < second_day <= 610
    assert first.onset == DATES[200]
    assert first.size_bp == pytest.approx(15 * (first_day - 199) / 60, rel=0.15)
    assert first.evidence.p_value < 0.01


def test_a_miss_that_is_sure_but_small_is_no_misfit():
    assert misfits(quiet_rates(200) + 0.03 * ZIGZAG) == []


def test_a_second_hump_is_a_misfit_for_nelson_siegel_alone():
    rates = quiet_rates(100) + 4 * nelson_siegel(YEARS, 4)[2] - 3 * nelson_siegel(YEARS, 0.6)[2]
    assert len(misfits(rates, family="dns")) == 1
    assert misfits(rates, family="dnss") == []


def test_missing_tenors_are_no_misfit():
    rates = quiet_rates(300) + 3 * np.exp(-0.6 * YEARS)
    rates[100:170, 2:5] = rates[200::2, 6:9] = np.nan
    assert misfits(rates) == []


def test_a_market_without_filters_has_no_misfit():
    *_, (_, statistics, _) = steps(observed(quiet_rates(5)), Market(name="any", filters=()))
    assert "misfit" not in [statistic.kind for statistic in statistics]
    assert misfits(quiet_rates(100) + ZIGZAG, filters=()) == []
