"""The quotes that count, and bonds' terms."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from typing import Any

from msgspec.structs import replace
from sqlalchemy import Connection, bindparam, func, select

from curvestream.instruments.quote import Quote, QuotedDay
from curvestream.messages.day_contents import StoredQuote
from curvestream.messages.terms import Terms
from curvestream.storage.bulk import Span, grouped, insert_rows, within_span
from curvestream.storage.tables import bonds, quotes

type QuoteKey = tuple[str, dt.date, str]  # market, date, instrument
type StoredDays = dict[dt.date, dict[str, StoredQuote]]  # by date, then by instrument

_READ = select(quotes).where(within_span(quotes))
_DELETE = quotes.delete().where(*(key == bindparam(key.name) for key in quotes.primary_key))


def load_days(db: Connection, spans: Iterable[Span]) -> dict[str, StoredDays]:
    """The quotes in those spans, by market."""
    found: dict[str, StoredDays] = defaultdict(lambda: defaultdict(dict))
    for parameters in grouped(spans):
        for row in db.execute(_READ, parameters).all():
            market, date, name, maturity, rate, coupon, price, start, first, confirmed = row[:10]
            if price is None:
                quote = Quote(None if maturity else name, maturity, rate, confirmed=confirmed)
            else:
                quote = Quote(
                    id=name,
                    maturity=maturity,
                    coupon_pct=coupon,
                    clean_price=price,
                    accrual_start=start,
                    first_coupon=first,
                    confirmed=confirmed,
                )
            found[market][date][name] = StoredQuote(quote, *row[10:])
    return found


def in_order(days: StoredDays, closed_through: dt.date | None) -> Iterator[QuotedDay]:
    for date in sorted(days):
        held = [days[date][instrument] for instrument in sorted(days[date])]
        final = date <= (closed_through or dt.date.min)
        day = QuotedDay(date, [h.quote for h in held], final, any(h.historical for h in held))
        if made := [h for h in held if h.quoted_at]:
            stale_seconds = made[0].stale_seconds if 2 * len(made) > len(held) else None
            day = replace(day, quoted_at=made[0].quoted_at, stale_seconds=stale_seconds)
            if any(h.doubt_bp for h in made):
                day = replace(day, doubts_bp=[h.doubt_bp or 0.0 for h in held])
        yield day


def replace_quotes(
    db: Connection, gone: Sequence[QuoteKey], new: Iterable[tuple[QuoteKey, StoredQuote]]
) -> None:
    if gone:
        names = [key.name for key in quotes.primary_key]
        db.execute(_DELETE, [dict(zip(names, key, strict=True)) for key in gone])
    insert_rows(db, quotes, [(*key, *_cells(held.quote), *held[1:]) for key, held in new])


def first_quoted_after(db: Connection, market: str, date: dt.date) -> dt.date | None:
    later = quotes.c.market == market, quotes.c.date > date
    found: dt.date | None = db.scalar(select(func.min(quotes.c.date)).where(*later))
    return found


def last_quoted(db: Connection, market: str, before: dt.date = dt.date.max) -> dt.date | None:
    found: dt.date | None = db.scalar(
        select(func.max(quotes.c.date)).where(quotes.c.market == market, quotes.c.date < before)
    )
    return found


def load_terms(db: Connection, market: str) -> dict[str, Terms]:
    rows = db.execute(select(bonds).where(bonds.c.market == market))
    return {row.id: Terms(row.coupon_pct, row.maturity) for row in rows}


def save_terms(db: Connection, market: str, terms: dict[str, Terms]) -> None:
    if terms:
        known = bonds.delete().where(bonds.c.market == market, bonds.c.id == bindparam("bond"))
        db.execute(known, [{"bond": bond} for bond in terms])
        insert_rows(db, bonds, [(market, bond, *terms[bond]) for bond in terms])


def renew_terms(db: Connection, market: str, ids: Set[str]) -> None:
    """Give those bonds the terms of their remaining quotes: the latest confirmed, or the latest."""
    if not ids:
        return
    alike = quotes.c["instrument", "coupon_pct", "maturity", "confirmed"]
    query = select(*alike).where(quotes.c.market == market).group_by(*alike)
    rows = db.execute(query.order_by(quotes.c.confirmed, func.max(quotes.c.date)))
    terms = {bond: Terms(coupon, maturity) for bond, coupon, maturity, _ in rows if bond in ids}
    known = bonds.delete().where(bonds.c.market == market, bonds.c.id == bindparam("bond"))
    db.execute(known, [{"bond": bond} for bond in ids])
    save_terms(db, market, terms)


def _cells(quote: Quote) -> tuple[Any, ...]:
    if quote.id is None:
        return quote.maturity, quote.rate_pct, None, None, None, None, quote.confirmed
    terms = quote.coupon_pct, quote.clean_price, quote.accrual_start, quote.first_coupon
    return quote.maturity, None, *terms, quote.confirmed
