"""Bad quotes, and families that stop fitting."""

import numpy as np
import pytest
from msgspec.structs import replace

from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message
from curvestream.models.day_curve import Outlier
from testbed.simulated_markets import (
    YEARS,
    business_days,
    daily_moves_bp,
    nelson_siegel,
    rates_pct,
)
from testbed.watching import alarms, built, observed, steps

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
    "last_day", [101, 104, 130], ids=["a typo", "put right later", "it stands"]
)
def test_a_quote_that_is_set_aside_raises_its_own_alarm_and_no_other(column, last_day):
    market, rates = replace(BUILTIN["par"], filters=()), quiet_rates(130)
    rates[100:last_day, column] += 3
    (day, alarm), *later = alarms(built(market, messages(rates)), market)
    assert (day, alarm.kind, alarm.instrument) == (100, "bad_quote", TENORS[column])
    assert [(day, each.kind) for day, each in later] in ([], [(last_day, "bad_quote")])
    assert alarm.size_bp == pytest.approx(300, abs=20)


def test_a_bad_quote_hides_no_jump_of_the_rest():
    market, rates = BUILTIN["par"], quiet_rates(110)
    rates[100:] += 0.6
    rates[100, 5] *= 10
    raised = alarms(built(market, messages(rates)), market)
    assert [(day, alarm.kind) for day, alarm in raised] == [(100, "bad_quote"), (100, "jump")]


def test_each_bond_that_is_set_aside_gets_a_sentence_about_its_yield():
    [(date, day)] = observed(quiet_rates(1))
    day = replace(day, set_aside=(Outlier("A", 5.5, 4.0), Outlier("B", 1.0, 4.25)))
    (_, first), (_, second) = alarms([(date, day)], BUILTIN["de-bund"])
    assert (first.instrument, first.size_bp, second.size_bp) == ("A", 150, -325)
    assert "B yield of 1% on 1990-01-01 was set aside: it is 325 bp below" in second.message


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
