"""Lets a server stop a long view whose client has left. Elsewhere nothing is ever cancelled."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar

_CANCELLED: ContextVar[threading.Event | None] = ContextVar("cancelled", default=None)


class WorkCancelled(Exception):
    """Nobody wants the result any more."""


def cancellable[T](items: Iterable[T]) -> Iterator[T]:
    """Wrap a long loop's items in this: it raises `WorkCancelled` between two of them."""
    cancelled = _CANCELLED.get()
    for item in items:
        if cancelled is not None and cancelled.is_set():
            raise WorkCancelled
        yield item


def run_until[T](cancelled: threading.Event, work: Callable[[], T]) -> T:
    """Run the work, whose `cancellable` loops stop once the event is set."""
    token = _CANCELLED.set(cancelled)
    try:
        return work()
    finally:
        _CANCELLED.reset(token)
