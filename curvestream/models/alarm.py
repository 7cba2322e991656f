"""What the detectors make of one day."""

import datetime as dt
from typing import Literal

from msgspec import Struct

from curvestream.models.day_curve import Cause

AlertKind = Literal[
    "jump",
    "drift",
    "volatility",
    "bad_quote",
    "bad_feed",
    "misfit",
    "live_jump",
    "trend",
    "inversion",
    "rule",
]
AlertCause = Literal[Cause, "silent"]


class Statistic(Struct, frozen=True):
    """How near one kind of alert is, in the series that is nearest to raising it."""

    kind: str
    series: str
    value: float
    threshold: float


class Evidence(Struct, frozen=True):
    """A formal test on the days around an alert."""

    test: str
    statistic: float
    p_value: float
    days: int
    change_date: dt.date | None = None


class Alarm(Struct, frozen=True):
    """An alert before it has a market. `instrument` is set for `bad_quote` alone."""

    kind: AlertKind
    onset: dt.date
    size_bp: float
    message: str
    series: str | None = None  # what moved
    instrument: str | None = None
    evidence: Evidence | None = None
    cause: AlertCause | None = None  # of a `bad_quote` or a `bad_feed`
    ended: dt.date | None = None  # their first good day
    time: dt.datetime | None = None  # of the tick or the silence that raised it
    rule: str | None = None  # the name of the user's rule
    armed_on: dt.date | None = None  # when a rule's level was last armed; not stored
    # The particle filter's, on the day that a detector raised it.
    volatility: float | None = None
    jump_probability: float | None = None


class Episode(Struct, frozen=True):
    """The days of a `bad_quote` or, with no instrument, of a `bad_feed`."""

    raised: dt.date
    instrument: str | None
    ended: dt.date | None = None
    proved_true: bool = False  # so its alert is retracted
    # Other instruments with the same fault, which raise no alerts of their own.
    others: tuple[str, ...] = ()
    cause: Cause | None = None
    onset: dt.date | None = None

    @property
    def kind(self) -> AlertKind:
        return "bad_feed" if self.instrument is None else "bad_quote"
