"""The store's events, read once for all of this process's listeners.

A listener that is behind, because it has resumed or is slow, reads the store by itself until it
has caught up. So it misses nothing, costs bounded memory, and holds up nobody else.
"""

import asyncio
from collections.abc import AsyncIterator, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from prometheus_client import Gauge

from curvestream.errors import CurvestreamError
from curvestream.messages.outgoing import EventType
from curvestream.storage import events
from curvestream.storage.store import Store
from curvestream.stream.background import FailureLog

POLL_S = 0.05  # a fifth of the 250 ms within which listeners are to have a curve
HEARTBEAT_S = 10

_READ_AT_ONCE, _SENT_AT_ONCE = 200, 20
_MOST_HELD = 1000  # events buffered for one listener; all listeners share their bytes

_LISTENERS = Gauge("curvestream_event_listeners", "Clients of the event stream")

_EXPIRED = b'event: expired\ndata: {"detail":"events expired before they were read"}\n\n'


class EventFilter(NamedTuple):
    types: frozenset[EventType]
    markets: frozenset[str] | None  # None: all


class EncodedEvent(NamedTuple):
    id: int
    type: EventType
    market: str | None
    text: bytes


class EventBatch(NamedTuple):
    """All the wanted events after some id, up to `through`."""

    frames: list[EncodedEvent]
    through: int
    more: bool
    expired: bool


@dataclass(eq=False)
class Listener:
    wanted: EventFilter
    held_after: int  # events after this id are in `held`; earlier ones must be read from the store
    held: list[EncodedEvent] = field(default_factory=list)
    changed: asyncio.Event = field(default_factory=asyncio.Event)

    def offer(self, frames: list[EncodedEvent], through: int) -> None:
        types, markets = self.wanted
        self.held += [
            f for f in frames if f.type in types and (markets is None or f.market in markets)
        ]
        if len(self.held) > _MOST_HELD:
            self.fall_behind(through)
        elif self.held:
            self.changed.set()

    def fall_behind(self, through: int) -> None:
        self.held, self.held_after = [], through
        self.changed.set()


class Broadcast:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.listeners: set[Listener] = set()
        self._position = 0  # every listener has been offered the events up to this id
        self._polling: asyncio.Task[None] | None = None
        self._closed = False
        self._live_reader = ThreadPoolExecutor(1, "events")
        self._late_readers = ThreadPoolExecutor(2, "past events")

    @contextmanager
    def listening(self, wanted: EventFilter, latest_id: int) -> Iterator[Listener]:
        if self._polling is None:
            self._position, self._polling = latest_id, asyncio.create_task(self._poll())
        listener = Listener(wanted, self._position)
        self.listeners.add(listener)
        _LISTENERS.inc()
        try:
            yield listener
        finally:
            _LISTENERS.dec()
            self.listeners.remove(listener)
            if not self.listeners and self._polling:
                self._polling.cancel()
                self._polling = None

    async def stream(self, listener: Listener, after: int) -> AsyncIterator[bytes]:
        """Server-sent events. While there are none, a bare id tells the client where to resume."""
        yield b": connected\nretry: 1000\nid: %d\n\n" % after
        while not self._closed:
            listener.changed.clear()
            if after < listener.held_after:
                try:
                    batch = await self._read(self._late_readers, after, listener.wanted)
                except CurvestreamError:
                    yield b": waiting for the database\n\n"
                    await asyncio.sleep(1)
                    continue
                if batch.expired:
                    yield _EXPIRED
                    return
                frames, after = batch.frames, max(after, batch.through)
            else:
                frames, listener.held = [f for f in listener.held if f.id > after], []
                after = max(after, self._position)
            for start in range(0, len(frames), _SENT_AT_ONCE):
                yield b"".join(frame.text for frame in frames[start : start + _SENT_AT_ONCE])
            if not frames and after >= listener.held_after and not listener.held:
                with suppress(TimeoutError):
                    async with asyncio.timeout(HEARTBEAT_S):
                        await listener.changed.wait()
                if not listener.changed.is_set():
                    after = max(after, self._position)
                    yield b": quiet\nid: %d\n\n" % after

    def close(self) -> None:
        """End every stream; its client resumes from another server, or from this one later."""
        self._closed = True
        for listener in self.listeners:
            listener.changed.set()

    async def _poll(self) -> None:
        failures = FailureLog("Reading events")
        while True:
            pause_s = 20 * POLL_S
            with failures.catching():
                pause_s = 0 if await self._distribute() else POLL_S
            await asyncio.sleep(pause_s)

    async def _distribute(self) -> bool:
        served = set(self.listeners)
        wanted = _union({listener.wanted for listener in served})
        batch = await self._read(self._live_reader, self._position, wanted)
        if batch.through > self._position:
            self._position = batch.through
            for listener in self.listeners:
                if listener in served and not batch.expired:
                    listener.offer(batch.frames, batch.through)
                else:
                    listener.fall_behind(batch.through)
        return batch.more

    async def _read(
        self, threads: ThreadPoolExecutor, after: int, wanted: EventFilter
    ) -> EventBatch:
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(threads, _read, self._store, after, wanted)


def _union(filters: Collection[EventFilter]) -> EventFilter:
    types = frozenset(kind for one in filters for kind in one.types)
    if any(one.markets is None for one in filters):
        return EventFilter(types, None)
    return EventFilter(types, frozenset(name for one in filters for name in one.markets or ()))


def _read(store: Store, after: int, wanted: EventFilter) -> EventBatch:
    with store.snapshot() as db:
        latest = events.last_event_id(db)
        if latest <= after:
            return EventBatch([], after, more=False, expired=False)
        if after < events.expired_through(db):
            return EventBatch([], latest, more=False, expired=True)
        found = events.read_events(db, after, _READ_AT_ONCE, *wanted)
    # Fewer events than asked for is not the end: those whose rows were deleted are left out.
    more = bool(found) and found[-1].id < latest
    frames = [EncodedEvent(e.id, e.type, e.message.market, _framed(e)) for e in found]
    return EventBatch(frames, found[-1].id if more else latest, more, expired=False)


def _framed(event: events.Event) -> bytes:
    return b"id: %d\nevent: %b\ndata: %b\n\n" % (event.id, event.type.encode(), event.encoded())
