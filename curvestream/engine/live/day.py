"""The day in which ticks fall: the close that it starts from, and the quotes that outrank them.

The close is computed again from the last few days' quotes, not read from the market's results. So
a live curve depends on the messages alone, and not on how far a long recomputation has come.
"""

import datetime as dt
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.engine.days import run_days
from curvestream.engine.live.watching import DatedCurve
from curvestream.engine.settings import SettingsHistory, settings_on
from curvestream.engine.step import MarketState
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.quote import Quote, QuotedDay
from curvestream.markets.market import Market

# The days that are computed: enough to screen the close and learn how maturities move together.
LOOK_BACK = dt.timedelta(days=30)
_FEWEST_DAYS, _MOST_QUOTES = 3, 400

_UNQUOTED_DOUBT_BP = 10.0  # of the closing curve, at an instrument that was not quoted


class LiveDay(Struct, frozen=True, eq=False):
    market: Market
    instrument: Instrument
    before: MarketState
    last_close: DatedCurve | None
    closing_quotes: dict[str, Quote]  # those that were accepted, by instrument
    outranking: Sequence[Quote] = ()  # the day's quotes that came without a time
    closed: bool = False  # so its ticks make minutes, but fire no rule

    @property
    def date(self) -> dt.date:
        return self.instrument.date

    def close_of(self, quote: Quote, years: Floats) -> tuple[float, float]:
        """Where an instrument closed, or NaN, and the doubt of it: in basis points."""
        if self.last_close is None:
            return np.nan, 0.0
        then = self.market.instrument_on(self.last_close.date)
        if closing := self.closing_quotes.get(quote.instrument):
            return 100 * then.tick_rate_pct(closing, closing.value), 0.0
        return 100 * then.quoted_pct(self.last_close.day.curve, years).item(), _UNQUOTED_DOUBT_BP


def live_day(history: SettingsHistory, date: dt.date, earlier: Sequence[QuotedDay]) -> LiveDay:
    """`earlier` are the closed days up to `LOOK_BACK` before the last one, oldest first."""
    count = max(_FEWEST_DAYS, _MOST_QUOTES // len(earlier[-1].quotes)) if earlier else 0
    state, close, quotes = MarketState(), None, {}
    for stepped in run_days(history, earlier[-count:], curves_only=True):
        state = stepped.state
        if stepped.results is not None:
            close = DatedCurve(stepped.day.date, stepped.results.curve)
            set_aside = {outlier.instrument for outlier in close.day.set_aside}
            quotes = {q.instrument: q for q in stepped.day.quotes if q.instrument not in set_aside}
    market = settings_on(history, date).market
    return LiveDay(market, market.instrument_on(date), state, close, quotes)
