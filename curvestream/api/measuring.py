"""Middleware that counts and times requests, and sets the headers that every answer has."""

import time

from prometheus_client import Counter, Histogram
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_REQUESTS = Counter("curvestream_http_requests", "Requests answered", ["route", "status"])
_SECONDS = Histogram(
    "curvestream_http_request_seconds",
    "Time until the answer starts",
    ["route"],
    buckets=(0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10),
)


class RequestMetrics:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began, answered = time.perf_counter(), False

        def count(status: int) -> None:
            # Label by the route's pattern, as paths would give an unbounded number of series.
            route = getattr(scope.get("route"), "path_format", "other")
            _REQUESTS.labels(route, status).inc()
            _SECONDS.labels(route).observe(time.perf_counter() - began)

        async def measured_send(message: Message) -> None:
            nonlocal answered
            if message["type"] == "http.response.start":
                answered = True
                count(message["status"])
                headers = MutableHeaders(scope=message)
                headers.setdefault("X-Content-Type-Options", "nosniff")
                if scope["path"].startswith("/v1/"):
                    headers.setdefault("Cache-Control", "no-store")
            await send(message)

        try:
            await self._app(scope, receive, measured_send)
        except Exception:
            if not answered:
                count(500)
            raise
