"""The day in which ticks fall, and the closing state from which it starts."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.engine.settings import SettingsHistory, settings_on
from curvestream.engine.step import MarketState
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market

_UNQUOTED_DOUBT_BP = 10.0  # of the closing curve, at an instrument that was not quoted


class LiveDay(Struct, frozen=True, eq=False):
    market: Market
    instrument: Instrument
    before: MarketState  # after every earlier day
    closing_values: dict[str, float]  # the quotes of the last good close, by instrument
    recomputing: bool = False  # `before` is out of date, and stands in for the real state

    @property
    def date(self) -> dt.date:
        return self.instrument.date

    def closes_bp(self, quotes: Sequence[Quote], years: Floats) -> tuple[Floats, Floats]:
        """Where these instruments closed, or NaN if there was no close, and the doubt of each."""
        rates_pct, doubts_bp = np.full(len(quotes), np.nan), np.zeros(len(quotes))
        if (close := self.before.last_close) is None:
            return rates_pct, doubts_bp
        then = self.market.instrument_on(close.date)
        for place, quote in enumerate(quotes):
            if (value := self.closing_values.get(quote.instrument)) is not None:
                rates_pct[place] = then.tick_rate_pct(quote, value)
        if (unquoted := np.isnan(rates_pct)).any():
            rates_pct[unquoted] = then.quoted_pct(close.curve, years[unquoted])
            doubts_bp[unquoted] = _UNQUOTED_DOUBT_BP
        return 100 * rates_pct, doubts_bp


def live_day(
    history: SettingsHistory, date: dt.date, before: MarketState, recomputing: bool = False
) -> LiveDay:
    market, values = settings_on(history, date).market, {}
    if before.screening is not None:
        memory = before.screening.memory
        past = memory.records
        accepted = (past["days_seen"] > 0) & (past["level_variance"] == 0)
        rows = zip(memory.instruments, past["good_value"].tolist(), accepted, strict=True)
        values = {name: value for name, value, counts in rows if counts}
    return LiveDay(market, market.instrument_on(date), before, values, recomputing)
