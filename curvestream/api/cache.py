"""Answers about one day, such as today's curve, kept until their market changes.

An answer is kept with the market's version, read in the same snapshot as its rows. Before it is
served again, the database is asked for the version. So it is never stale, whoever has written.
"""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from fastapi import Request, Response
from starlette.datastructures import Headers
from starlette.routing import BaseRoute
from starlette.types import ASGIApp, Receive, Scope, Send

from curvestream.storage.markets import MarketRow
from curvestream.storage.store import Store
from curvestream.storage.versions import VersionReader

_MOST_ANSWERS, _MOST_BYTES_EACH = 1000, 32_000
_CHECK_SECONDS = 0.5  # then the route answers, so that no request waits behind a hung connection


class CachedAnswer(NamedTuple):
    market: MarketRow
    route: BaseRoute
    body: bytes
    headers: dict[str, str]


class AnswerCache:
    """Use it from the event loop alone."""

    def __init__(self, store: Store) -> None:
        self._answers: dict[tuple[bytes, bytes, str], CachedAnswer] = {}
        self._versions, self._thread = VersionReader(store), ThreadPoolExecutor(1, "versions")

    def keep(self, request: Request, market: MarketRow, response: Response) -> None:
        """The response must depend on nothing but the request and that market's stored rows."""
        if len(response.body) + len(request.scope["query_string"]) <= _MOST_BYTES_EACH:
            self._answers[_key(request.scope)] = CachedAnswer(
                market, request.scope["route"], bytes(response.body), dict(response.headers)
            )
        if len(self._answers) > _MOST_ANSWERS:
            del self._answers[next(iter(self._answers))]

    def middleware(self, app: ASGIApp) -> ASGIApp:
        """Answers ahead of the router, as routing and parsing take longer than the check."""

        async def cached(scope: Scope, receive: Receive, send: Send) -> None:
            response = await self._current(scope) if scope.get("method") == "GET" else None
            await (response or app)(scope, receive, send)

        return cached

    def close(self) -> None:
        self._thread.submit(self._versions.close)
        self._thread.shutdown(wait=False)

    async def _current(self, scope: Scope) -> Response | None:
        if (kept := self._answers.get(_key(scope))) is None:
            return None
        check = self._thread.submit(self._versions.version, kept.market.name)
        try:
            async with asyncio.timeout(_CHECK_SECONDS):
                if await asyncio.wrap_future(check) != kept.market.version:
                    return None
        except TimeoutError:
            return None
        scope["route"] = kept.route  # for the metrics
        return Response(kept.body, headers=kept.headers)


def _key(scope: Scope) -> tuple[bytes, bytes, str]:
    return scope["raw_path"], scope["query_string"], Headers(scope=scope).get("accept", "")
