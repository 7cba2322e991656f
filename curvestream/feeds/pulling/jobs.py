"""Which market is fetched from which publisher, for which days, and when."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from msgspec import Struct

from curvestream.conventions.calendars import CalendarName, add_business_days
from curvestream.errors import InputError, UnknownName
from curvestream.feeds.publishers.source import PullPeriod, PullSource
from curvestream.feeds.publishers.sources import SOURCES
from curvestream.feeds.tables.series_choice import quotes_real_yields
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.config import Markets
from curvestream.markets.market import Market

_REVISED_WITHIN = dt.timedelta(days=7)
_FIRST_PULL = dt.timedelta(days=30)
_FIRST_RETRY = dt.timedelta(minutes=5)
_HOUR = dt.timedelta(hours=1)
_HOURS_LATE = 4  # after which the day is taken for a holiday


class PullJob(Struct, frozen=True):
    market: str
    publisher: str
    address: str
    is_real: bool = False

    @property
    def source(self) -> PullSource:
        source = SOURCES[self.publisher]
        return source.real if self.is_real and source.real else source

    @property
    def calendar(self) -> CalendarName:
        return self.source.calendar or self.home.calendar

    @property
    def home(self) -> Market:
        """The publisher's own market, whose calendar and time zone it keeps."""
        return BUILTIN[self.source.origin.market or self.market]

    def wanted(
        self,
        now: dt.datetime,
        held: dt.date | None,
        first: dt.date | None,
        last: dt.date | None,
        missing: Iterable[dt.date] = (),
    ) -> PullPeriod:
        """From `first`; or else from a few days before the last one `held`, and those `missing`."""
        today = self.home.today(now)
        last, due = min(last or today, today), self._due_date(today)
        start = first or (
            min(held, last) - _REVISED_WITHIN if held else min(last, due) - _FIRST_PULL
        )
        missed = frozenset(() if first else (day for day in missing if day < start))
        # On a closed day, what was due on the last open one is still the latest.
        published_on = today if now >= self._publication(today) else today - dt.timedelta(days=1)
        while add_business_days(self.calendar, published_on, 0) != published_on:
            published_on -= dt.timedelta(days=1)
        return PullPeriod(start, last, today, self._due_date(published_on), missed)

    def after_success(self, now: dt.datetime, newest: dt.date | None) -> dt.datetime:
        """When to come back: at the next publication, or in an hour if today's is late."""
        today = self.home.today(now)
        published = self._publication(today)
        if today.weekday() < 5 and now < published:
            return published
        is_open = add_business_days(self.calendar, today, 0) == today
        is_late = is_open and (newest is None or newest < self._due_date(today))
        if is_late and now < published + _HOURS_LATE * _HOUR:
            return now + _HOUR
        return self._publication(add_business_days("weekdays", today, 1))

    def after_failure(self, now: dt.datetime, failures: int, asked_s: float) -> dt.datetime:
        backoff: dt.timedelta = min(_FIRST_RETRY * 2 ** min(failures - 1, 10), _HOUR)
        return now + max(backoff, dt.timedelta(seconds=asked_s))

    def _publication(self, day: dt.date) -> dt.datetime:
        local = dt.datetime.combine(day, self.source.published_at, ZoneInfo(self.home.timezone))
        return local.astimezone(dt.UTC)

    def _due_date(self, today: dt.date) -> dt.date:
        """The latest date that should be out once today's publication is."""
        return add_business_days(self.calendar, today, -self.source.lag_days)


def plan(
    names: Sequence[str], markets: Markets, publisher: str | None, addresses: Mapping[str, str]
) -> list[PullJob]:
    """A job for each market named; with none named, for each publisher's nominal curve."""
    for name in (*addresses, *([publisher] if publisher else [])):
        if name not in SOURCES:
            raise UnknownName("publisher", name, SOURCES)
    defaults: dict[str, str] = {}
    for name in [publisher] if publisher else SOURCES:
        defaults.setdefault(SOURCES[name].origin.market or "", name)
    usual = list(defaults)  # real yields are fetched only when they are named
    for name in [publisher] if publisher else SOURCES:
        if real := SOURCES[name].real:
            defaults.setdefault(real.origin.market or "", name)
    jobs = []
    for name in dict.fromkeys(names or usual):
        market, chosen = markets[name], publisher or defaults.get(name)
        if "rate_pct" not in market.kind.columns:
            raise InputError(f"{name}: no publisher lets bond prices be fetched; ingest its files")
        if chosen is None:
            raise InputError(f"{name} has no publisher; give --publisher: {', '.join(SOURCES)}")
        address = _checked(chosen, addresses.get(chosen, SOURCES[chosen].address))
        job = PullJob(name, chosen, address, quotes_real_yields(market))
        if (market.quoting, market.day_count) != (job.home.quoting, job.home.day_count):
            raise InputError(
                f'{name} is not quoted as {chosen} quotes; make it like "{job.home.name}"'
            )
        jobs.append(job)
    return jobs


def _checked(publisher: str, address: str) -> str:
    try:
        parts = urlsplit(address)
        is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound:
        raise InputError(f"--address: that of {publisher} must be an http:// or https:// URL")
    return address.rstrip("/") + "/"
