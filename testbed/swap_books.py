"""Made-up books of swaps, and QuantLib's values and risk for them."""

import datetime as dt

import numpy as np
import QuantLib as ql

from testbed.swap_peers import PEERS

BUMP = 1e-4


def random_book(market, date, count, seed=0):
    """Rows of spot, forward-starting and seasoned swaps in turn. One in five has an odd period."""
    random, (index, spot_lag, _) = np.random.default_rng(seed), PEERS[market]
    calendar = index().fixingCalendar()
    spot = calendar.advance(ql.Date.from_date(date), spot_lag, ql.Days)
    rows = []
    for number in range(count):
        days = (0, random.integers(1, 1500), -random.integers(5, 700))[number % 3]
        start = calendar.adjust(spot + int(days))
        odd_days = int(random.integers(20, 340)) if number % 5 == 4 else 0
        end = start + ql.Period(int(random.integers(2, 25)), ql.Years) + odd_days
        rows.append(
            {
                "id": f"S{number}",
                "start": str(start.to_date()),
                "maturity": str(end.to_date()),
                "fixed_pct": round(float(random.uniform(1, 6)), 3),
                "notional": float(random.choice([-50, -10, 5, 25]) * 1e6),
            }
        )
    return rows


def random_fixings(market, date, seed=0):
    """Two years of overnight rates in percent, up to the day before."""
    calendar, random = PEERS[market][0]().fixingCalendar(), np.random.default_rng(seed)
    days = [date - dt.timedelta(days=back) for back in range(730, 0, -1)]
    days = [day for day in days if calendar.isBusinessDay(ql.Date.from_date(day))]
    return dict(zip(days, (4 + random.normal(0, 0.04, len(days)).cumsum()).round(2), strict=True))


def as_csv(rows):
    return "".join(",".join(map(str, cells)) + "\n" for cells in [rows[0], *map(dict.values, rows)])


def fixings_csv(fixings):
    return as_csv([{"date": day, "rate_pct": rate} for day, rate in fixings.items()])


class QuantLibBook:
    """Swaps on a log-linear bootstrap. Its risk is by bumping each quote and valuing again."""

    def __init__(self, market, date, rates_pct, rows, fixings):
        index, spot_lag, lag = PEERS[market]
        today = ql.Settings.instance().evaluationDate = ql.Date.from_date(date)
        index().clearFixings()
        days, rates = list(map(ql.Date.from_date, fixings)), [r / 100 for r in fixings.values()]
        index().addFixings(days, rates)
        self._quotes = [ql.SimpleQuote(rate / 100) for rate in rates_pct.values()]
        quick = {"paymentLag": lag, "telescopicValueDates": True}
        helpers = [
            ql.OISRateHelper(
                spot_lag,
                ql.Period(tenor),
                ql.QuoteHandle(quote),
                index(),
                pillar=ql.Pillar.MaturityDate,
                **quick,
            )
            for tenor, quote in zip(rates_pct, self._quotes, strict=True)
        ]
        curve = ql.PiecewiseLogLinearDiscount(today, helpers, ql.Actual365Fixed())
        curve.enableExtrapolation()
        handle = ql.YieldTermStructureHandle(curve)
        overnight, engine = index(handle), ql.DiscountingSwapEngine(handle)
        self._swaps = [_swap(row, overnight, lag) for row in rows]
        for swap in self._swaps:
            swap.setPricingEngine(engine)

    def pv(self):
        return np.array([swap.NPV() for swap in self._swaps])

    def par_pct(self):
        return np.array([100 * swap.fairRate() for swap in self._swaps])

    def risk(self):
        """Each swap's DV01, and its row of buckets."""
        pv = self.pv()
        buckets = [self._bumped([quote]) - pv for quote in self._quotes]
        return self._bumped(self._quotes) - pv, np.transpose(buckets)

    def _bumped(self, quotes):
        rates = [quote.value() for quote in quotes]
        for quote, rate in zip(quotes, rates, strict=True):
            quote.setValue(rate + BUMP)
        pv = self.pv()
        for quote, rate in zip(quotes, rates, strict=True):
            quote.setValue(rate)
        return pv


def _swap(row, index, payment_lag):
    start, end = (ql.DateParser.parseISO(row[key]) for key in ("start", "maturity"))
    calendar, roll = index.fixingCalendar(), ql.ModifiedFollowing
    month_ends = calendar.isEndOfMonth(start) and calendar.isEndOfMonth(end)
    schedule = ql.Schedule(
        start, end, ql.Period("1Y"), calendar, roll, roll, ql.DateGeneration.Backward, month_ends
    )
    side = ql.Swap.Receiver if row["notional"] > 0 else ql.Swap.Payer
    terms = side, abs(row["notional"]), schedule, row["fixed_pct"] / 100, index.dayCounter(), index
    return ql.OvernightIndexedSwap(*terms, 0.0, payment_lag, ql.Following, calendar, True)
