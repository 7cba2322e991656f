"""Results as they were published: what is stored, and what outgoing messages are made from."""

import datetime as dt
from hashlib import blake2b

from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.conventions.curve_conventions import CurveConventions
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.table import instrument_on
from curvestream.models.alarm import Alarm, Episode
from curvestream.models.day_curve import DayCurve
from curvestream.models.filter_day import FilterDay


class Publication(Struct, frozen=True, eq=False):
    market: str
    date: dt.date
    revision: int
    published_at: dt.datetime
    status: str


class PublishedCurve(Publication, frozen=True, eq=False):
    """`provisional`, `final`, or `withdrawn` once the day has no quotes left."""

    conventions: CurveConventions
    day: DayCurve
    recomputing: bool = False  # built while earlier days were being recomputed

    @property
    def instrument(self) -> Instrument:
        return instrument_on(self.conventions, self.date)

    def rates_pct(self, terms: Floats) -> Floats:
        """The market's rates at constant terms, such as 10 for `10Y`, for comparing days."""
        instrument = self.instrument
        return instrument.quoted_pct(self.day.curve, instrument.placed(terms))


class PublishedState(Publication, frozen=True, eq=False):
    """`final` or `withdrawn`."""

    state: FilterDay


class PublishedAlert(Publication, frozen=True, eq=False):
    """`raised` or `retracted`."""

    id: str
    alarm: Alarm


def alert_id(market: str, date: dt.date, alarm: Alarm | Episode) -> str:
    """The same for the same alert, however often its day is recomputed."""
    subject = "\0".join([market, str(date), alarm.kind, alarm.instrument or ""])
    if isinstance(alarm, Alarm) and alarm.time and alarm.kind != "rule":  # a day can have several
        subject += f"\0{alarm.time}"
    if isinstance(alarm, Alarm) and alarm.kind == "rule":  # one a day, live or at the close
        subject += f"\0{alarm.rule}"
    return "alert_" + blake2b(subject.encode(), digest_size=10).hexdigest()
