"""A server's events, followed through dropped connections and restarts with no gap or repeat."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import httpx

from curvestream.client.backend import EventRequest, PublicEvent, Route
from curvestream.client.session import ServerSession
from curvestream.errors import Unavailable

_log = logging.getLogger(__name__)

_SILENCE_S = 30.0  # three of the server's heartbeats: the connection is dead
_SHORTEST_WAIT_S = 1.0  # for a busy server to start on a backlog
_RETRY_S = 1.0
_EVENT: Any = PublicEvent


def follow_events(session: ServerSession, asked: EventRequest) -> Iterator[PublicEvent]:
    with closing(_connect(session, asked, asked.after, _SILENCE_S, 3)) as response:
        try:
            after = int(next(_blocks(response))[b"id"])
        except httpx.RequestError, StopIteration, KeyError, ValueError:
            raise Unavailable(f"{session.name}: the event stream did not start") from None
    return _follow(session, asked, after)


def _follow(session: ServerSession, asked: EventRequest, after: int) -> Iterator[PublicEvent]:
    patience_s = math.inf if asked.timeout_s is None else max(asked.timeout_s, _SHORTEST_WAIT_S)
    deadline = time.monotonic() + patience_s
    while True:
        wait_s = min(max(deadline - time.monotonic(), _SHORTEST_WAIT_S), _SILENCE_S)
        try:
            with closing(_connect(session, asked, after, wait_s, 1)) as response:
                for fields in _blocks(response):
                    after = int(fields.get(b"id", after))
                    if b"id" in fields and b"data" in fields:
                        yield session.decode(fields[b"data"], _EVENT)
                        deadline = time.monotonic() + patience_s
                    elif b"retry" not in fields and time.monotonic() >= deadline:
                        return
            why = "the server ended the stream"
        except httpx.ReadTimeout:
            if time.monotonic() >= deadline:
                return
            continue
        except (httpx.RequestError, Unavailable) as error:
            why = str(error)
        # To end quietly would say that there were no more events.
        if time.monotonic() >= deadline:
            raise Unavailable(f"events after {after} cannot be read: {why}")
        _log.warning("Resuming events after %d: %s", after, why)
        time.sleep(_RETRY_S)


def _connect(
    session: ServerSession, asked: EventRequest, after: int | None, wait_s: float, attempts: int
) -> httpx.Response:
    route = Route("/v1/events", {"type": list(asked.types), "market": list(asked.markets)})
    headers = {} if after is None else {"Last-Event-ID": str(after)}
    return session.send(route, headers, attempts=attempts, stream_s=wait_s)


def _blocks(response: httpx.Response) -> Iterator[dict[bytes, bytes]]:
    """Each whole event's fields. httpx's own lines would also break at a U+2028 in users' text."""
    pending = b""
    for part in response.iter_bytes():
        *whole, pending = (pending + part).split(b"\n\n")
        for block in whole:
            lines = (line.partition(b": ") for line in block.split(b"\n"))
            yield {name: value for name, _, value in lines}
