"""The live curve at the end of each minute in which a market ticked."""

import datetime as dt
from collections.abc import Collection, Iterable
from typing import NamedTuple

from msgspec.structs import astuple
from sqlalchemy import Connection

from curvestream.conventions.curve_conventions import CurveConventions
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.table import instrument_on
from curvestream.models.day_curve import Quality
from curvestream.models.zero_curve import ZeroCurve
from curvestream.storage.bulk import Span, grouped, upsert_rows, within_span
from curvestream.storage.reading import Period, rows_in
from curvestream.storage.tables import minutes


class Minute(NamedTuple):
    market: str
    date: dt.date  # the market's day
    time: dt.datetime  # the minute's end
    conventions: CurveConventions
    quality: Quality
    curve: ZeroCurve

    @property
    def instrument(self) -> Instrument:
        return instrument_on(self.conventions, self.date)


def save_minutes(db: Connection, new: Collection[Minute]) -> None:
    """The running minute is saved with each live curve, so a later value replaces an earlier."""
    nodes = [(*m[:-1], *astuple(m.curve)) for m in new]
    upsert_rows(db, minutes, nodes)


def drop_minutes(db: Connection, days: Iterable[Span]) -> None:
    for parameters in grouped(days):
        db.execute(minutes.delete().where(within_span(minutes)), parameters)


def drop_minute(db: Connection, market: str, date: dt.date, end: dt.datetime) -> None:
    own = minutes.c.market == market, minutes.c.date == date, minutes.c.time == end
    db.execute(minutes.delete().where(*own))


def read_minutes(db: Connection, market: str, period: Period) -> list[Minute]:
    """Oldest first. Minutes have no revisions, so `as_of` changes nothing."""
    return [
        Minute(
            *(row.market, row.date, row.time, CurveConventions(**row.conventions), row.quality),
            ZeroCurve(row.years, row.zero_pct, row.forward_pct, row.stderr_bp),
        )
        for row in db.execute(rows_in(db, minutes, market, period))
    ]
