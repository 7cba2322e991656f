"""`price` and `risk`: what bonds and swaps are worth on a stored curve, and what moves them."""

import datetime as dt
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np
from msgspec import Struct
from sqlalchemy import Connection

from curvestream.analytics.bumps import Ladder, bumped_discounts, ladder_of
from curvestream.analytics.valuation import Sensitivities
from curvestream.errors import InputError
from curvestream.feeds.files.unpacking import InputFile
from curvestream.feeds.findings import listed
from curvestream.feeds.options import ReadOptions
from curvestream.instruments.quote import Quote
from curvestream.markets.config import Markets
from curvestream.messages.results import PublishedCurve
from curvestream.storage import reading
from curvestream.storage.markets import market_row
from curvestream.storage.reading import Period
from curvestream.views.cancellation import cancellable
from curvestream.views.positions import Holdings, ValuedDay
from curvestream.views.table import Table

ABOUT_COLUMNS = ("status", "quality", "warning", "quoted_at")
RISK_COLUMNS = ("date", "id", "maturity", "years", "dv01", *ABOUT_COLUMNS)
BOOK_ID = "total"

_BEYOND = "beyond the last quote"
_STALE = "the ticks have stopped"
_THIN = "the curve is thin"
_SLACK_YEARS = 0.02  # a position that ends within a week of the last quote is not beyond it
# Convexity alone leaves under 1% of the buckets to be shared out.
_MOST_SHARED_OUT = 0.05
_DOUBTS = {
    "repaired": "was repaired: some of its quotes were set aside",
    "carried": "is carried from an earlier day: none of its own quotes could be used",
}


class Valuation(Struct, frozen=True):
    table: Table
    notes: list[str]  # each starts with its kind: "note: ", "warning: ", "skipped: ", "left out: "


def price_table(
    db: Connection,
    markets: Markets,
    positions: Sequence[InputFile],
    options: ReadOptions,
    fixings: InputFile | None = None,
    as_of: dt.datetime | None = None,
    conventions: str | None = None,
) -> Valuation:
    """A row for each position. `conventions` names the market whose bonds or swaps they are."""
    holdings = Holdings(db, markets, positions, options, as_of, conventions)
    rows: list[Sequence[Any]] = []
    for day in _measured(db, holdings, fixings, by_quote=False):
        columns = day.valued.positions.rows, day.risk.dv01.tolist(), day.about
        rows += [(*row, dv01, *about) for row, dv01, about in zip(*columns, strict=True)]
    return _valuation(Table((*holdings.columns, "dv01", *ABOUT_COLUMNS), rows), holdings)


def risk_table(
    db: Connection,
    markets: Markets,
    positions: Sequence[InputFile],
    options: ReadOptions,
    fixings: InputFile | None = None,
    as_of: dt.datetime | None = None,
    conventions: str | None = None,
    most_rows: int | None = None,
) -> Valuation:
    """A row for each position and quote, and then the book's, under the id `total`."""
    holdings = Holdings(db, markets, positions, options, as_of, conventions)
    rows: list[Sequence[Any]] = []
    for day in _measured(db, holdings, fixings, by_quote=True):
        published, ids = day.valued.published, day.valued.positions.ids
        if BOOK_ID in ids:
            raise InputError(f'id: "{BOOK_ID}" stands for the whole book; rename that position')
        if unknown := list(compress(ids, np.isnan(day.risk.dv01))):
            fault = f"positions: no notional for {listed(unknown)}"
            raise InputError("\n".join([fault, *holdings.findings.lines()]))
        if most_rows and len(rows) + day.risk.buckets.size > most_rows:
            raise InputError(f"positions: their risk has over {most_rows:,} rows; send fewer")
        years = published.instrument.placed(day.ladder.terms).tolist()
        buckets = np.vstack([day.risk.buckets, day.risk.buckets.sum(axis=0)])
        of_book = max(day.about, key=lambda about: about[2] is not None)
        for name, dv01s, about in zip(
            [*ids, BOOK_ID], buckets.tolist(), [*day.about, of_book], strict=True
        ):
            cells = zip(day.ladder.labels, years, dv01s, strict=True)
            rows += [(published.date, name, *bucket, *about) for bucket in cells]
    return _valuation(Table(RISK_COLUMNS, rows), holdings)


class _MeasuredDay(Struct, frozen=True):
    valued: ValuedDay
    ladder: Ladder
    risk: Sensitivities
    about: Sequence[tuple[Any, ...]]  # for each position, under `ABOUT_COLUMNS`


def _measured(
    db: Connection, holdings: Holdings, fixings: InputFile | None, by_quote: bool
) -> Iterator[_MeasuredDay]:
    beyond: dict[str, None] = {}
    for day in cancellable(holdings.days(fixings)):
        published, positions = day.published, day.positions
        quotes, awaited = _last_quotes(db, published.market, published.date), []
        if published.status != "final":
            awaited = _last_quotes(db, published.market, published.date - dt.timedelta(days=1))
        ladder = ladder_of(published, quotes, awaited)
        discounts = bumped_discounts(published, ladder, positions.years, by_quote)
        risk = positions.sensitivities(cancellable(discounts))
        is_beyond = positions.end_years > ladder.last_years + _SLACK_YEARS
        beyond |= dict.fromkeys(compress(positions.ids, is_beyond))
        stale = _say_doubts(db, published, holdings)
        if by_quote and risk.shared_out > _MOST_SHARED_OUT:
            holdings.warnings.append(
                f"on {published.date}, {published.conventions.curve} is far from linear in the "
                f"quotes: the buckets were moved by {risk.shared_out:.0%} to sum to the DV01"
            )
        state = published.status, published.day.quality
        thin = _THIN if published.day.thin else None
        doubts = [filter(None, (stale, thin, _BEYOND if far else None)) for far in is_beyond]
        about = [(*state, "; ".join(own) or None, published.day.quoted_at) for own in doubts]
        yield _MeasuredDay(day, ladder, risk, about)
    if beyond:
        holdings.warnings.append(f"{_BEYOND}, where the curve is extrapolated: {listed(beyond)}")


def _last_quotes(db: Connection, market: str, last: dt.date) -> list[Quote]:
    """Of the last day that has any: a carried or a ticking day may have none of its own."""
    return next(iter(reading.quotes(db, market, Period(None, last)).values()), [])


def _say_doubts(db: Connection, published: PublishedCurve, holdings: Holdings) -> str | None:
    """Returns a mark for every row, if the curve is a live one whose ticks have stopped."""
    date, day = published.date, published.day
    if published.status != "final":
        holdings.findings.note(f"the curve of {date} is still {published.status}")
    if day.carried and day.quoted_at and not day.set_aside:
        since = f"{day.quoted_at:%Y-%m-%dT%H:%M:%SZ}"
        holdings.warnings.append(
            f"the curve of {date} is carried: its last good tick was at {since}"
        )
    elif doubt := _DOUBTS.get(day.quality):
        holdings.warnings.append(f"the curve of {date} {doubt}")
    if day.thin:
        holdings.warnings.append(
            f"the curve of {date} is thin: most of the usual quotes are missing"
        )
    if (row := market_row(db, published.market)) is None:
        return None
    if row.outdated_from:
        holdings.warnings.append(f"{row.name} is out of date from {row.outdated_from}")
    market, now = reading.known_market(db, Markets(), row.name), dt.datetime.now(dt.UTC)
    is_live = row.live_date == date and holdings.as_of is None
    return _STALE if is_live and row.is_stale(market, now) else None


def _valuation(table: Table, holdings: Holdings) -> Valuation:
    warnings = [f"warning: {text}" for text in dict.fromkeys(holdings.warnings)]
    return Valuation(table, [*holdings.findings.lines(), *warnings])
