"""Where and when a publisher's quotes can be fetched."""

import datetime as dt
from collections.abc import Callable, Iterator

from msgspec import Struct

from curvestream.conventions.calendars import CalendarName
from curvestream.feeds.files.grid import Provenance


class PullPeriod(Struct, frozen=True):
    first: dt.date
    last: dt.date
    today: dt.date  # in the publisher's time zone
    due: dt.date  # the latest date that should have been published
    missed: frozenset[dt.date] = frozenset()  # days before `first` that are wanted too

    @property
    def earliest(self) -> dt.date:
        return min(self.missed, default=self.first)

    @property
    def reaches_past_months(self) -> bool:
        return self.earliest < self.today.replace(day=1)

    def includes(self, day: dt.date) -> bool:
        return self.first <= day <= self.last or day in self.missed

    def needs(self, group: RequestGroup) -> bool:
        first, last = group.first or dt.date.min, group.last or dt.date.max
        return last >= self.first or any(first <= day <= last for day in self.missed)

    def years(self, since: dt.date) -> Iterator[tuple[dt.date, dt.date]]:
        """The first and last day wanted in each calendar year, from the publisher's first day."""
        first = max(self.earliest, since)
        for year in range(first.year, self.last.year + 1) if first <= self.last else ():
            yield max(first, dt.date(year, 1, 1)), min(self.last, dt.date(year, 12, 31))


class RequestGroup(Struct, frozen=True):
    """Requests whose answers make whole curves only together."""

    paths: tuple[str, ...]  # after the publisher's address
    first: dt.date | None = None  # the period asked for, unless the publisher decides
    last: dt.date | None = None
    may_be_empty: bool = False  # else an empty answer is a failure, lest it leave a gap


class PullSource(Struct, frozen=True, kw_only=True):
    origin: Provenance
    address: str
    batches: Callable[[PullPeriod], list[RequestGroup]]  # oldest first
    published_at: dt.time  # on weekdays, in the market's time zone
    lag_days: int  # business days from a quote's date to its publication
    empty_status: int | None = None  # a status by which it says "no data"
    calendar: CalendarName | None = None  # the days that it publishes, if not its market's
    real: PullSource | None = None  # its real yields
