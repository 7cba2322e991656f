"""Heavy requests wait for a few threads of their own, so that they cannot starve the others.

A route whose cost grows with history, or that fits curves, ends with one of these lines:

    return service.history.queued(lambda: table_response(...))
    return service.fits.queued(lambda: json_response(...))

It must have read the request's body by then. When the client leaves, waiting work is dropped, and
running work stops in its next `views.cancellation.cancellable` loop.
"""

import asyncio
import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from fastapi import HTTPException, Response
from prometheus_client import Gauge
from starlette.types import ASGIApp, Receive, Scope, Send

from curvestream.api import limits
from curvestream.errors import CurvestreamError
from curvestream.views.cancellation import WorkCancelled, run_until

_log = logging.getLogger(__name__)

_ADMITTED = Gauge("curvestream_heavy_requests", "Heavy requests, running or waiting", ["queue"])
_RETRY = {"Retry-After": "10"}
_CLIENT_LEFT = 499  # as nginx logs it; only the metrics see this status


class StreamedResponse(Response):
    """What queued work returns for a long answer. Each part is made when the last has been sent.

    If one fails, `cut_short` is sent and the connection is dropped with the body unfinished.
    """

    def __init__(
        self, parts: Iterator[bytes], cut_short: bytes, headers: Mapping[str, str], media_type: str
    ) -> None:
        super().__init__(None, 200, headers, media_type)
        del self.headers["content-length"]
        self.parts, self.cut_short = parts, cut_short


class WorkQueue:
    def __init__(self, name: str, threads: int) -> None:
        self._threads = ThreadPoolExecutor(threads, name)
        self._admitted, self._gauge = 0, _ADMITTED.labels(name)

    def queued(self, work: Callable[[], Response]) -> Response:
        """The work's response, made in its turn; 429 if the queue is full, 503 if it is stuck."""
        return _DeferredResponse(partial(self._answer, work))

    async def _answer(
        self, work: Callable[[], Response], scope: Scope, receive: Receive, send: Send
    ) -> None:
        if self._admitted >= limits.MOST_HEAVY_REQUESTS:
            raise HTTPException(429, f"{self._admitted} heavy requests are under way", _RETRY)
        self._admitted += 1
        self._gauge.inc()
        left = asyncio.create_task(_disconnection(receive))
        try:
            response = await self._run(work, left, limits.HEAVY_WAIT_SECONDS)
            if isinstance(response, StreamedResponse):
                await self._stream(response, left, send)
            else:
                await response(scope, receive, send)
        except WorkCancelled:
            raise HTTPException(_CLIENT_LEFT, "the client has left") from None
        finally:
            left.cancel()
            self._admitted -= 1
            self._gauge.dec()

    async def _run[T](
        self, work: Callable[[], T], left: asyncio.Task[None], wait_s: float | None = None
    ) -> T:
        if left.done():
            raise WorkCancelled
        cancelled = threading.Event()
        job = self._threads.submit(run_until, cancelled, work)
        result = asyncio.wrap_future(job)
        either = partial(asyncio.wait, (result, left), return_when=asyncio.FIRST_COMPLETED)
        try:
            done, _ = await either(timeout=wait_s)
            if not done and job.cancel():  # only work that has not started can be cancelled so
                raise HTTPException(503, f"its turn did not come within {wait_s} s", _RETRY)
            await either()
            if not result.done():
                raise WorkCancelled
            return result.result()
        finally:
            cancelled.set()
            job.cancel()
            result.cancel()

    async def _stream(
        self, response: StreamedResponse, left: asyncio.Task[None], send: Send
    ) -> None:
        async def write(body: bytes, more: bool = True) -> None:
            await send({"type": "http.response.body", "body": body, "more_body": more})

        await send({"type": "http.response.start", "status": 200, "headers": response.raw_headers})
        try:
            while (part := await self._run(lambda: next(response.parts, None), left)) is not None:
                await write(part)
        except WorkCancelled:
            return
        except Exception as error:
            unforeseen = not isinstance(error, CurvestreamError)
            _log.warning("A long answer failed half way: %s", error, exc_info=unforeseen)
            await write(response.cut_short)
        else:
            await write(b"", more=False)


class _DeferredResponse(Response):
    """Sent by an ASGI function, which unlike a route lives until the last byte has gone."""

    def __init__(self, answer: ASGIApp) -> None:
        super().__init__()
        self._answer = answer

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._answer(scope, receive, send)


async def _disconnection(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
