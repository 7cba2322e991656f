"""Runs the worker's jobs, tries them again through outages, and knows when one is stuck."""

import logging
import threading
from collections.abc import Callable
from time import monotonic

from curvestream.errors import Unavailable
from curvestream.stream.kafka.cluster import AccessDenied

log = logging.getLogger(__name__)


STUCK_AFTER_S = 30
_RETRY_S = 1
_LOG_EVERY_S = 30


class Stopped(Exception):
    """The worker is stopping, so the job is not tried again."""


class Watchdog:
    def __init__(self) -> None:
        self.stopping = threading.Event()
        self.ready = False
        self.failure: BaseException | None = None
        self._progressed_at: dict[str, float] = {}
        self._waits_for: dict[str, Unavailable] = {}

    def watch(self, *jobs: str) -> None:
        """From now on, the health probe fails when one of these jobs stands still."""
        self._progressed_at |= dict.fromkeys(jobs, monotonic())

    def progressed(self, job: str) -> None:
        if job in self._progressed_at:
            self._progressed_at[job] = monotonic()
        if self._waits_for.pop(job, None):
            log.info("%s goes on", job)

    def stuck(self) -> list[str]:
        now, jobs = monotonic(), list(self._progressed_at.items())
        return [job for job, at in jobs if now - at > STUCK_AFTER_S]

    def trouble(self) -> str | None:
        """What the health probe says, if anything is wrong."""
        stuck = [f"{job} has stood still for over {STUCK_AFTER_S} s" for job in self.stuck()]
        lines = stuck if self.ready else ["starting"]
        causes = list(self._waits_for.values())
        if lines or any(isinstance(cause, AccessDenied) for cause in causes):
            return "\n".join(lines + sorted(set(map(str, causes))))
        return None

    def retry[T](self, job: str, attempt: Callable[[], T]) -> T:
        """Try again after each `Unavailable`. Raises `Stopped` when the worker stops."""
        quiet_until = 0.0
        while not self.stopping.is_set():
            try:
                result = attempt()
            except Unavailable as error:
                before = self._waits_for.get(job)
                new_denial = isinstance(error, AccessDenied) and str(error) != str(before)
                if before is None or new_denial or monotonic() > quiet_until:
                    log.warning("%s waits and tries again: %s", job, error)
                    quiet_until = monotonic() + _LOG_EVERY_S
                self._waits_for[job] = error
                self.stopping.wait(_RETRY_S)
            else:
                self.progressed(job)
                return result
        raise Stopped

    def start(self, job: Callable[[], object]) -> threading.Thread:
        """Run a job in a thread. If it raises, the worker stops."""

        def run() -> None:
            try:
                job()
            except Stopped:
                pass
            except BaseException as error:
                self.failure = self.failure or error
                self.stopping.set()

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        return thread

    def every(self, seconds: float, job: str, step: Callable[[], object]) -> None:
        def repeat() -> None:
            while True:
                self.retry(job, step)
                self.stopping.wait(seconds)

        self.start(repeat)
