"""Background threads, which log a failure and carry on."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from queue import Empty, Queue

from curvestream.errors import CurvestreamError

_log = logging.getLogger(__name__)

_BATCH_ITEMS = 100
_STOP_CHECK_S = 0.2


class FailureLog:
    """Logs a repeated job's failure once, and its recovery."""

    def __init__(self, job: str) -> None:
        self._job, self._failure = job, ""

    @contextmanager
    def catching(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._failure != repr(error):
                unforeseen = not isinstance(error, CurvestreamError)
                _log.warning(
                    "%s failed, and will be retried: %s", self._job, error, exc_info=unforeseen
                )
            self._failure = repr(error)
        else:
            if self._failure:
                _log.info("%s works again", self._job)
            self._failure = ""


def every(seconds: float, job: str, work: Callable[[], object], stopping: threading.Event) -> None:
    """Repeat the work in a thread until `stopping` is set. If it returns True, skip the wait."""

    def repeat() -> None:
        failures = FailureLog(job)
        while not stopping.is_set():
            more = False
            with failures.catching():
                more = work() is True
            # Always pause briefly, so that other threads can take the store's write lock.
            stopping.wait(0.002 if more else seconds)

    threading.Thread(target=repeat, name=job, daemon=True).start()


class Batcher[Item, Handled]:
    """Group commit: items that arrive while a batch is being handled form the next batch."""

    def __init__(
        self,
        handle: Callable[[list[Item]], Sequence[Handled]],
        most_waiting: int,
        stopping: threading.Event,
    ) -> None:
        self._handle = handle
        self._waiting: Queue[tuple[Item, Future[Handled]]] = Queue(most_waiting)
        every(0, handle.__name__, self._next_batch, stopping)

    def submit(self, item: Item) -> Future[Handled]:
        """Raises `queue.Full`."""
        future: Future[Handled] = Future()
        future.set_running_or_notify_cancel()
        self._waiting.put_nowait((item, future))
        return future

    def _next_batch(self) -> None:
        try:
            batch = [self._waiting.get(timeout=_STOP_CHECK_S)]
        except Empty:
            return
        while len(batch) < _BATCH_ITEMS and not self._waiting.empty():
            batch.append(self._waiting.get())
        try:
            outcomes = self._handle([item for item, _ in batch])
        except Exception as error:
            for _, future in batch:
                future.set_exception(error)
        else:
            for (_, future), outcome in zip(batch, outcomes, strict=True):
                future.set_result(outcome)
