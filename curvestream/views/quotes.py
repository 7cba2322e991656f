"""Stored quotes, and which of them the day's curve set aside."""

from sqlalchemy import Connection

from curvestream.engine.settings import settings_on
from curvestream.instruments.quote import Quote
from curvestream.markets.config import Markets
from curvestream.storage import reading
from curvestream.storage.reading import Period
from curvestream.views.table import Table


def quotes_table(db: Connection, markets: Markets, name: str, period: Period) -> Table:
    """`published_at` is that of the curve that was made from them."""
    history = reading.settings_history(db, markets, name)
    columns = "date", *history[-1].market.kind.columns, "set_aside", "published_at"
    days = reading.quotes(db, name, period)
    verdicts = reading.set_aside(db, name, Period(min(days), max(days))) if days else {}
    rows = []
    for date, quotes in days.items():
        set_aside, published_at = verdicts.get(date, ((), None))
        instrument = settings_on(history, date).market.instrument_on(date)
        for term, quote in sorted(
            zip(instrument.years(quotes), quotes, strict=True), key=_by_maturity
        ):
            cells = instrument.cells(quote, term)
            rows.append((date, *cells, quote.instrument in set_aside, published_at))
    return Table(columns, rows)


def _by_maturity(pair: tuple[float, Quote]) -> tuple[float, str]:
    return pair[0], pair[1].instrument
