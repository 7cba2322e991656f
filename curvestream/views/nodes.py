"""One day's whole curve: all that is needed to read it exactly, at any date, somewhere else."""

import datetime as dt
from typing import Any

import msgspec
from msgspec import Struct
from sqlalchemy import Connection

from curvestream.conventions.conventions import SWAPS
from curvestream.conventions.curve_conventions import CurveConventions
from curvestream.errors import InputError
from curvestream.markets.config import Markets
from curvestream.messages.outgoing import CurveMessage
from curvestream.models.day_curve import Outlier, Quality
from curvestream.storage import reading
from curvestream.storage.markets import market_row, market_rows
from curvestream.storage.reading import Period
from curvestream.views import paging
from curvestream.views.curves import published_curves
from curvestream.views.paging import NoSuchDate


class CurveNodes(Struct, frozen=True):
    """Between nodes, zero rate times years is the cubic whose slopes are the forward rates.

    Beyond the last node the forward rate is flat. Rates are continuous.
    """

    market: str
    date: dt.date
    method: str
    status: str
    quality: Quality
    revision: int
    published_at: dt.datetime
    set_aside: tuple[Outlier, ...]
    out_of_date: bool  # its quotes or settings have changed, and it is not yet computed again
    conventions: CurveConventions
    years: list[float]
    zero_pct: list[float]
    forward_pct: list[float]
    stderr_bp: list[float]
    quoted_at: dt.datetime | None = None  # the time of the newest tick that counted
    thin: bool = False  # the day closed without most of its market's usual quotes


def curve_nodes(
    db: Connection,
    markets: Markets,
    name: str,
    date: dt.date | None = None,
    as_of: dt.datetime | None = None,
    method: str | None = None,
) -> CurveNodes:
    """That day's curve, or else the latest. If there is none, it raises `NoSuchDate`."""
    reading.known_market(db, markets, name)
    period = Period(as_of=as_of)
    if date is not None:
        period = paging.only_day(db, name, paging.curves(method=method), period, date)
    found = published_curves(db, markets, name, period, method)
    if not found:
        raise NoSuchDate(_why_none(db, name, period, method))
    published, row = found[-1], market_row(db, name)
    curve, stale_from = published.day.curve, row.outdated_from if row else None
    return CurveNodes(
        market=name,
        date=published.date,
        method=method or published.conventions.curve,
        status=published.status,
        quality=published.day.quality,
        revision=published.revision,
        published_at=published.published_at,
        set_aside=published.day.set_aside,
        out_of_date=as_of is None and stale_from is not None and stale_from <= published.date,
        conventions=published.conventions,
        years=curve.years.tolist(),
        zero_pct=curve.zero_pct.tolist(),
        forward_pct=curve.forward_pct.tolist(),
        stderr_bp=curve.stderr_bp.tolist(),
        quoted_at=published.day.quoted_at,
        thin=published.day.thin,
    )


def nodes_of_message(payload: bytes | str) -> CurveNodes:
    """The curve in a message of the `curves` or the `latest` topic. Its grid holds every node."""
    try:
        fields = msgspec.json.decode(payload, type=dict[str, Any])
        # A message of `latest` has no `event_id`, and no `revision` until its curve is stored.
        stored = {"event_id": 0, "revision": fields.get("revision") or 0}
        message = msgspec.convert(fields | stored, CurveMessage)
    except (msgspec.MsgspecError, UnicodeError, TypeError) as error:
        raise InputError(f"message: it is no curve of ours: {str(error)[:200]}") from None
    if message.status == "withdrawn" or message.market is None or message.date is None:
        raise InputError(f"message: the curve of {message.market} on {message.date} is withdrawn")
    if message.calendar is None and (message.quoting == SWAPS or message.day_count == "BUS/252"):
        raise InputError("message: it is from version 0.2.0, and lacks the calendar of its dates")
    own = {"quoting": message.quoting, "day_count": message.day_count, "curve": message.method}
    own |= {"calendar": message.calendar or "weekdays"}
    extras = message.conventions or {"periods_per_year": message.periods_per_year}
    return CurveNodes(
        *(message.market, message.date, message.method, message.status, message.quality),
        *(message.revision, message.published_at, message.set_aside, message.recomputing),
        msgspec.convert(own | extras, CurveConventions),
        *(message.years, message.zero_pct, message.forward_pct, message.stderr_bp),
        *(message.quoted_at, message.thin),
    )


def _why_none(db: Connection, name: str, period: Period, method: str | None) -> str:
    if method is not None and reading.curves(db, name, period):
        return f"method: {name} has a curve, but {method} makes none of that day"
    if period.as_of is not None:
        return f"as_of: {name} had published no curve by {period.as_of:%Y-%m-%dT%H:%M:%SZ}"
    quoted = sorted(other for other, row in market_rows(db).items() if row.last_date)
    there = f"these have quotes: {', '.join(quoted[:20])}" if quoted else "no market has quotes"
    return f"{name} has no curve yet; {there}"
