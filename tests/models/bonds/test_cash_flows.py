import datetime as dt

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from curvestream.errors import InputError
from curvestream.instruments.bond_day import bond_day, implied_first_period
from curvestream.instruments.quote import Quote
from curvestream.markets.builtin import BUILTIN
from testbed.bond_peers import ql_bond, ql_date, ql_measures
from testbed.histories import history

US, BUND = BUILTIN["us-treasury-bonds"], BUILTIN["de-bund"]
day = dt.date.fromisoformat


def one_bond(market, date, **terms):
    quote = Quote(**{"id": "A", "clean_price": 99.0} | terms)
    return quote, bond_day(market, date, [quote])[1]


def measures(bonds):
    duration = bonds.flows.modified_duration(bonds.yield_pct)
    return np.transpose([bonds.flows.accrued, bonds.yield_pct, duration])


def payments(bonds):
    dates = [str(dt.date.fromordinal(due)) for due in bonds.flows.due]
    return dict(zip(dates, bonds.flows.amount, strict=True))


@given(
    date=st.dates(day("2000-01-01"), day("2030-01-01")),
    life_days=st.integers(60, 11_000),
    at_month_end=st.booleans(),
    coupon_pct=st.sampled_from([0.0, 0.125, 4.5, 12.0]),
    coupons_per_year=st.sampled_from([1, 2, 4, 12]),
    end_of_month=st.booleans(),
    price=st.floats(90, 110),
)
def test_any_regular_bond_agrees_with_quantlib(
    date, life_days, at_month_end, coupon_pct, coupons_per_year, end_of_month, price
):
    market = replace(BUND, coupons_per_year=coupons_per_year, end_of_month=end_of_month)
    maturity = date + dt.timedelta(days=life_days)
    if at_month_end:
        maturity = maturity.replace(day=1) - dt.timedelta(days=1)
    quote, bonds = one_bond(
        market, date, coupon_pct=coupon_pct, maturity=maturity, clean_price=price
    )
    expected = ql_measures(market, quote, date, ql_date(market.settlement_date(date)))
    assert measures(bonds)[0] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("accrual", ["30/360", "30E/360", "ACT/365F"])
@pytest.mark.parametrize("date", ["2024-01-30", "2024-02-28", "2024-05-30", "2024-09-13"])
@pytest.mark.parametrize("maturity", ["2031-03-15", "2029-07-31"])
def test_other_day_counts_accrue_as_quantlibs_do(accrual, date, maturity):
    market = replace(US, accrual=accrual)
    quote, bonds = one_bond(market, day(date), coupon_pct=5.0, maturity=day(maturity))
    accrued, yield_pct, _ = ql_measures(market, quote, day(date))
    assert bonds.flows.accrued[0] == pytest.approx(accrued, abs=1e-12)
    if accrual != "ACT/365F":  # there QuantLib's coupons vary with the period's days; ours do not
        assert bonds.yield_pct[0] == pytest.approx(yield_pct, abs=1e-7)


@pytest.mark.parametrize(
    ("start", "first_coupon", "date"),
    [
        ("2024-03-20", None, "2024-04-10"),  # short
        ("2024-03-20", "2024-08-15", "2024-08-13"),
        ("2023-12-01", "2024-08-15", "2024-01-10"),  # long, before the coupon date that it skips
        ("2023-12-01", "2024-08-15", "2024-05-10"),
        ("2023-12-01", "2024-08-15", "2024-08-14"),  # it settles as the first coupon is paid
        ("2024-02-15", None, "2024-03-01"),
    ],
)
def test_odd_first_coupons_agree_with_quantlib(start, first_coupon, date):
    terms = {"accrual_start": day(start), "first_coupon": first_coupon and day(first_coupon)}
    quote, bonds = one_bond(US, day(date), coupon_pct=4.0, maturity=day("2027-02-15"), **terms)
    assert measures(bonds)[0] == pytest.approx(ql_measures(US, quote, day(date)), abs=1e-8)
    settlement, theirs = ql_date(US.settlement_date(day(date))), ql_bond(US, quote, day(date))
    total = sum(flow.amount() for flow in theirs.cashflows() if flow.date() > settlement)
    assert bonds.flows.amount.sum() == pytest.approx(total)


def test_a_first_coupon_given_as_paid_after_a_weekend_is_not_a_long_one():
    terms = {"accrual_start": day("2024-12-01"), "first_coupon": day("2025-02-18")}
    _, bonds = one_bond(US, day("2024-12-10"), coupon_pct=4.0, maturity=day("2025-08-15"), **terms)
    assert payments(bonds) == pytest.approx({"2025-02-15": 2 * 76 / 184, "2025-08-15": 102})


def test_a_note_that_matures_at_the_end_of_february_pays_at_the_end_of_august():
    terms = {"coupon_pct": 3.0, "maturity": day("2025-02-28")}
    at_ends = {"2024-02-29": 1.5, "2024-08-31": 1.5, "2025-02-28": 101.5}
    assert payments(one_bond(US, day("2024-01-10"), **terms)[1]) == at_ends
    _, bonds = one_bond(replace(US, end_of_month=False), day("2024-01-10"), **terms)
    assert list(payments(bonds)) == ["2024-02-28", "2024-08-28", "2025-02-28"]


def test_a_bond_that_is_not_yet_issued_settles_on_its_first_day():
    terms = {"coupon_pct": 4.0, "maturity": day("2026-03-15"), "accrual_start": day("2024-03-15")}
    _, bonds = one_bond(US, day("2024-03-06"), clean_price=100.0, **terms)
    assert (bonds.flows.accrued[0], bonds.yield_pct[0]) == pytest.approx((0, 4))
    assert not len(bonds.issued)


def test_a_price_comes_back_from_its_yield():
    _, bonds = one_bond(US, day("2024-03-06"), coupon_pct=7.0, maturity=day("2050-05-15"))
    assert bonds.flows.dirty_price(bonds.yield_pct) - bonds.flows.accrued == pytest.approx(99)


def test_accrued_interest_gives_away_the_start_of_a_long_first_coupon():
    def implied(accrued):
        return implied_first_period(BUND, day("2008-01-30"), 4.25, day("2039-07-04"), accrued)

    assert implied(4.25 * (159 / 365 + 212 / 366)) == (day("2007-01-26"), day("2008-07-04"))
    assert implied(round(4.25 * 212 / 366, 2)) is None
    with pytest.raises(InputError, match="does not fit"):
        implied(9.0)


def test_treasuries_settle_when_quantlib_says_around_easter():
    calendar = ql.UnitedStates(ql.UnitedStates.GovernmentBond)
    for thursday in map(day, ["2010-04-01", "2011-04-21", "2023-04-06", "2024-03-28"]):
        assert ql_date(US.settlement_date(thursday)) == calendar.advance(
            ql_date(thursday), 1, ql.Days
        )


def test_every_bund_agrees_with_quantlib(data):
    (message,) = history(data, "de-bund")
    live, bonds = bond_day(BUND, message.date, message.quotes)
    assert sum(quote.accrual_start is not None for quote in live) == 5
    expected = [ql_measures(BUND, quote, message.date) for quote in live]
    assert measures(bonds) == pytest.approx(np.array(expected), abs=1e-8)
