"""Requests to a server: its token, retries, and its refusals as our errors."""

from collections.abc import Mapping
from contextlib import suppress
from time import sleep
from typing import Any

import httpx
import msgspec

from curvestream.client.backend import Route
from curvestream.errors import CurvestreamError, InputError, Unavailable

_BUSY = (429, 502, 503, 504)
_MOST_ATTEMPTS = 6
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.25, 30.0
_CONNECT_S, _ANSWER_S = 10, 300
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


class ServerSession:
    def __init__(self, address: str, token: str | None) -> None:
        try:
            url = httpx.URL(address)
            is_sound = bool(url.host) and not url.query and 0 <= (url.port or 0) < 65536
        except httpx.InvalidURL:
            is_sound = False
        if not is_sound or url.userinfo:
            raise InputError(
                "address: a server's is http://HOST:PORT, and its token goes in token="
            )
        token = token.strip() if token else None
        if token and not (token.isascii() and token.isprintable()):
            raise InputError("token: it must be printable ASCII")
        self.name, self._has_token = str(url).rstrip("/").removesuffix("/v1"), bool(token)
        self._http = httpx.Client(
            base_url=self.name,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            trust_env=url.host not in _LOOPBACK,  # a proxy cannot reach this machine's own server
        )

    def send(
        self,
        route: Route,
        headers: Mapping[str, str] | None = None,
        *,
        attempts: int = _MOST_ATTEMPTS,
        repeatable: bool = True,
        stream_s: float | None = None,
    ) -> httpx.Response:
        """A successful answer. With `stream_s` its body is left unread, and may pause that long.

        What is not `repeatable` is sent again only if the server cannot have acted on it.
        """
        request = self._request(route, headers or {}, stream_s or _ANSWER_S)
        attempt = 0
        while True:
            pause_s, attempt = _FIRST_PAUSE_S * 2**attempt, attempt + 1
            try:
                response = self._http.send(request, stream=stream_s is not None)
                if response.is_success:
                    return response
                response.read()
            except httpx.RequestError as error:
                failure: CurvestreamError = Unavailable(f"{self.name}: no answer ({error})")
                may_retry = repeatable or isinstance(error, httpx.ConnectError)
            else:
                failure = self._refusal(response)
                may_retry = response.status_code in (_BUSY if repeatable else (429,))
                if (asked := response.headers.get("retry-after", "")).isdecimal():
                    pause_s = int(asked)
            if not may_retry or attempt >= attempts:
                raise failure
            sleep(min(pause_s, _LONGEST_PAUSE_S))

    def decode[T](self, content: bytes | str, kind: type[T]) -> T:
        try:
            return msgspec.json.decode(content, type=kind)
        except msgspec.DecodeError as error:
            raise InputError(
                f"address: {self.name} does not answer as curvestream does ({error})"
            ) from None

    def close(self) -> None:
        self._http.close()

    def _request(self, route: Route, headers: Mapping[str, str], wait_s: float) -> httpx.Request:
        if self._http.is_closed:
            raise CurvestreamError("this desk is closed: connect again")
        query: dict[str, Any] = {k: v for k, v in route.query.items() if v is not None}
        content, kind = route.body, "application/octet-stream"
        if not isinstance(content, bytes | None):
            content, kind = msgspec.json.encode(content), "application/json"
        try:
            return self._http.build_request(
                "GET" if content is None else "POST",
                route.path,
                params=query,
                content=content,
                headers={**headers, "Content-Type": kind} if content else headers,
                timeout=httpx.Timeout(wait_s, connect=_CONNECT_S),
            )
        except (httpx.InvalidURL, UnicodeError) as error:
            raise InputError(f"this cannot be sent to a server: {error}") from None

    def _refusal(self, response: httpx.Response) -> CurvestreamError:
        status, detail = response.status_code, None
        with suppress(ValueError, KeyError, TypeError):
            detail = str(response.json()["detail"])
        if status in _BUSY or status >= 500:
            return Unavailable(f"{self.name}: {detail or response.reason_phrase} (HTTP {status})")
        if status == 401:
            why = "does not accept this one" if self._has_token else "needs one: give token="
            return InputError(f"token: {self.name} {why}")
        if status == 403 and detail and detail.startswith("Authorization"):
            return InputError("token: this is the read token, and writing needs the full one")
        if response.is_redirect:
            return InputError(f"address: {self.name} has moved to {response.headers['location']}")
        if detail in (None, "Not Found", "Method Not Allowed"):
            return InputError(
                f"address: {self.name} is not a curvestream server, or is an older one "
                f"(HTTP {status} for {response.url.path})"
            )
        if status == 410:
            return InputError(str(detail).removeprefix("Last-Event-ID: ").partition(". Listen")[0])
        return InputError(detail)
