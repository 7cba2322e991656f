"""Each day's live estimate. Writers hold the market's lock."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable

from sqlalchemy import ColumnElement, Connection, func, select

from curvestream.engine.live.state import LiveEstimate
from curvestream.engine.live.stored_form import pack_estimate, unpack_estimate
from curvestream.storage.bulk import Span, grouped, in_parts, upsert_rows, within_span
from curvestream.storage.tables import estimates

type DatedEstimates = dict[dt.date, LiveEstimate]

_STATES = select(estimates.c.market, estimates.c.state)
_IN_SPAN = _STATES.where(within_span(estimates))


def load_estimates(db: Connection, spans: Iterable[Span]) -> dict[str, DatedEstimates]:
    return _by_market(row for given in grouped(spans) for row in db.execute(_IN_SPAN, given))


def newest_estimates(
    db: Connection, names: Collection[str], before: dt.date = dt.date.max
) -> dict[str, DatedEstimates]:
    """For each of those markets that has one from before that day, the newest."""
    query = _STATES.where(estimates.c.date == _newest_date(before))
    found = (db.execute(query.where(estimates.c.market.in_(s))) for s in in_parts(list(names)))
    return _by_market(row for rows in found for row in rows)


def save_estimates(
    db: Connection, changed: Iterable[tuple[str, LiveEstimate]], now: dt.datetime
) -> None:
    upsert_rows(db, estimates, [(name, e.date, now, pack_estimate(e)) for name, e in changed])


def drop_estimates(db: Connection, market: str, dates: Collection[dt.date]) -> None:
    db.execute(estimates.delete().where(estimates.c.market == market, estimates.c.date.in_(dates)))


def expire_estimates(db: Connection, market: str, before: dt.datetime) -> None:
    """Drop those last changed before then. The newest two stay: the open day may be replayed."""
    own = estimates.c.market == market
    kept = select(estimates.c.date).where(own).order_by(estimates.c.date.desc()).limit(2)
    old = estimates.c.updated_at < before, estimates.c.date.not_in(kept)
    db.execute(estimates.delete().where(own, *old))


def _newest_date(before: dt.date) -> ColumnElement[dt.date]:
    other = estimates.alias("other")
    same = other.c.market == estimates.c.market, other.c.date < before
    return select(func.max(other.c.date)).where(*same).scalar_subquery()


def _by_market(rows: Iterable[tuple[str, bytes]]) -> dict[str, DatedEstimates]:
    found: dict[str, DatedEstimates] = defaultdict(dict)
    for market, state in rows:
        estimate = unpack_estimate(state)
        found[market][estimate.date] = estimate
    return found
