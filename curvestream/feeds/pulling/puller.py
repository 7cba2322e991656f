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
from curvestream.feeds.pulling.jobs import PullJob
from curvestream.markets.config import Markets
from curvestream.messages.incoming import Message

# The wall clock is read at least this often, as a machine may have slept.
_TICK_S = 5.0


class PullTarget(Struct, frozen=True):
    last_date: Callable[[str], dt.date | None]  # of a market
    deliver: Callable[[Sequence[Message]], str]  # says in a few words what came of it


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
        self._failures: Counter[PullJob] = Counter()
        self._arrivals: queue.SimpleQueue[Fetched] = queue.SimpleQueue()
        for job in jobs:
            metrics.LAST_SUCCESS.labels(job.market)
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
        except CurvestreamError as error:
            self._arrivals.put(Fetched(job, failure=str(error)))
            return
        first = self._options.first if job in self._backfilling else None
        wanted = job.wanted(_now(), held, first, self._options.last)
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
        if dates:
            try:
                receipt = self._destination.deliver(fetched.messages)
            except CurvestreamError as error:
                dates, failure = [], str(error)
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
        return PullOutcome(job, dates, receipt, failure, self._due.get(job))


def _now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)
