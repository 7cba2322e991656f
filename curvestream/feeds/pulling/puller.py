"""Fetch every market at once, so that none waits for another, and deliver them as they come."""

import datetime as dt
import queue
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from msgspec import Struct

from curvestream.errors import CurvestreamError
from curvestream.feeds.publishers.source import PullPeriod
from curvestream.feeds.pulling import metrics
from curvestream.feeds.pulling.fetching import Fetched, fetch
from curvestream.feeds.pulling.gaps import PATIENCE, MissingDays
from curvestream.feeds.pulling.jobs import PullJob
from curvestream.markets.config import Markets
from curvestream.messages.incoming import Message

# The wall clock is read at least this often, as a machine may have slept.
_TICK_S = 5.0


class PullTarget(Struct, frozen=True):
    last_date: Callable[[str], dt.date | None]  # of a market
    deliver: Callable[[Sequence[Message]], str]  # says in a few words what came of it
    # A market's missing days, from one run to the next. Saving returns those that have no quotes.
    load_missing: Callable[[str], MissingDays] | None = None
    save_missing: Callable[[str, MissingDays], MissingDays] | None = None


class PullOptions(Struct, frozen=True, kw_only=True):
    first: dt.date | None = None
    last: dt.date | None = None
    watch: bool = False
    timeout_s: float = 30.0


class PullOutcome(Struct, frozen=True):
    job: PullJob
    dates: list[dt.date]  # those delivered
    receipt: str
    failure: str | None
    next_pull: dt.datetime | None
    missing: list[dt.date] = []  # to be asked for again
    given_up: list[dt.date] = []


class Puller:
    def __init__(
        self,
        jobs: Sequence[PullJob],
        markets: Markets,
        destination: PullTarget,
        options: PullOptions,
    ) -> None:
        self._markets, self._destination, self._options = markets, destination, options
        self._due = dict.fromkeys(jobs, _now())
        self._backfilling = set(jobs)  # --from holds until it has once succeeded
        self._newest: dict[PullJob, dt.date] = {}
        self._missing: dict[PullJob, MissingDays] = {job: {} for job in jobs}
        self._failures: Counter[PullJob] = Counter()
        self._arrivals: queue.SimpleQueue[Fetched] = queue.SimpleQueue()
        for job in jobs:
            metrics.LAST_SUCCESS.labels(job.market)
            metrics.MISSING_DAYS.labels(job.market)
            for outcome in "ok", "failed":
                metrics.RUNS.labels(job.market, outcome)

    def run(self) -> Iterator[PullOutcome]:
        """One outcome for each market; with `watch`, for ever."""
        running = 0
        while self._due or running:
            for job in [job for job, due in self._due.items() if due <= _now()]:
                del self._due[job]
                self._start(job)
                running += 1
            with suppress(queue.Empty):
                fetched = self._arrivals.get(timeout=_TICK_S)
                running -= 1
                yield self._finish(fetched)

    def _start(self, job: PullJob) -> None:
        try:
            held = self._destination.last_date(job.market) or self._newest.get(job)
            if self._destination.load_missing:
                self._missing[job] = self._destination.load_missing(job.market)
        except CurvestreamError as error:
            self._arrivals.put(Fetched(job, failure=str(error)))
            return
        first = self._options.first if job in self._backfilling else None
        wanted = job.wanted(_now(), held, first, self._options.last, self._missing[job])
        # A daemon, so that a download never holds up the exit. It writes nothing.
        threading.Thread(target=self._fetch, args=(job, wanted), daemon=True).start()

    def _fetch(self, job: PullJob, wanted: PullPeriod) -> None:
        try:
            fetched = fetch(job, wanted, self._markets, self._options.timeout_s)
        except Exception as error:  # whatever one publisher sends, the others go on
            fetched = Fetched(job, failure=f"unexpected {error!r}")
        self._arrivals.put(fetched)

    def _finish(self, fetched: Fetched) -> PullOutcome:
        job, failure, receipt = fetched.job, fetched.failure, ""
        dates = sorted({message.date for message in fetched.messages})
        given_up: list[dt.date] = []
        try:
            # The days are noted first, so that a crash in between cannot hide the gap.
            self._save_missing(job, self._with_unanswered(fetched))
            receipt = self._destination.deliver(fetched.messages) if dates else ""
            given_up = self._settle_missing(fetched)
        except CurvestreamError as error:
            dates, failure = dates if receipt else [], str(error)
        metrics.MISSING_DAYS.labels(job.market).set(len(self._missing[job]))
        if dates:
            self._newest[job] = newest = max(dates[-1], self._newest.get(job, dt.date.min))
            midnight = dt.datetime.combine(newest, dt.time(), dt.UTC)
            metrics.LAST_DATE.labels(job.market).set(midnight.timestamp())
        metrics.RUNS.labels(job.market, "failed" if failure else "ok").inc()
        if failure:
            self._failures[job] += 1
            due = job.after_failure(_now(), self._failures[job], fetched.retry_after_s)
        else:
            self._failures[job] = 0
            self._backfilling.discard(job)
            metrics.LAST_SUCCESS.labels(job.market).set_to_current_time()
            due = job.after_success(_now(), self._newest.get(job))
        if self._options.watch:
            self._due[job] = due
        missing = sorted(self._missing[job])
        return PullOutcome(job, dates, receipt, failure, self._due.get(job), missing, given_up)

    def _with_unanswered(self, fetched: Fetched) -> MissingDays:
        today = fetched.job.home.today(_now())
        return dict.fromkeys(fetched.unanswered or (), today) | dict(self._missing[fetched.job])

    def _settle_missing(self, fetched: Fetched) -> list[dt.date]:
        """Forget the days that have been answered, and return those that are given up."""
        job, period = fetched.job, fetched.period
        answered = {message.date for message in fetched.messages}
        if period is not None and fetched.unanswered is not None:
            answered |= set(filter(period.includes, self._missing[job])) - set(fetched.unanswered)
        missing = {day: since for day, since in self._missing[job].items() if day not in answered}
        today = job.home.today(_now())
        given_up = {
            day for day in fetched.unanswered or () if today - missing.get(day, today) > PATIENCE
        }
        self._save_missing(job, {day: missing[day] for day in missing.keys() - given_up})
        return sorted(given_up)

    def _save_missing(self, job: PullJob, missing: MissingDays) -> None:
        if missing or self._missing[job]:
            save = self._destination.save_missing
            self._missing[job] = save(job.market, missing) if save else missing


def _now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)
