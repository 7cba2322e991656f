"""Access control: by token or, when no token is set, for clients on this machine only."""

import hmac
import re
from base64 import b64decode
from dataclasses import dataclass, field
from ipaddress import ip_address
from urllib.parse import urlsplit

from fastapi import Response
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from curvestream.api.problems import problem
from curvestream.errors import InputError

_READABLE = ("markets", "alerts", "events", "loads", "page")
_READING = ("GET", "HEAD")
_VALUING = re.compile("/v1/markets/.+/(price|risk)")  # these are posted, but store nothing


@dataclass(frozen=True)
class Tokens:
    full: str | None = field(default=None, repr=False)
    read: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for name, token in ("CURVESTREAM_TOKEN", self.full), ("CURVESTREAM_READ_TOKEN", self.read):
            if token and not (token.isascii() and token.isprintable() and token == token.strip()):
                raise InputError(f"{name}: use printable ASCII, with no space at either end")
        if self.full and self.full == self.read:
            raise InputError("CURVESTREAM_READ_TOKEN must differ from CURVESTREAM_TOKEN")

    def __bool__(self) -> bool:
        return bool(self.full or self.read)


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class AccessControl:
    """Middleware, so that no route can forget it."""

    def __init__(self, app: ASGIApp, tokens: Tokens) -> None:
        self._app, self._tokens = app, tokens

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> Response | None:
        headers, reading = Headers(scope=scope), scope["method"] in _READING
        version, area, *_ = [*str(scope["path"]).split("/")[1:], "", ""]
        if not self._tokens:
            return _foreign_host(headers) or (_foreign_page(headers) if version == "v1" else None)
        if version != "v1" or _has_token(headers, self._tokens.full):
            return None
        if not (
            _has_token(headers, self._tokens.read) or _has_password(headers, self._tokens.read)
        ):
            detail = 'Authorization: give a valid token, as "Bearer TOKEN"'
            return problem(401, detail, headers={"WWW-Authenticate": "Bearer"})
        valuing = scope["method"] == "POST" and _VALUING.fullmatch(scope["path"])
        if (reading and area in _READABLE) or valuing:
            return None
        return problem(403, "Authorization: the read token opens market data, alerts and events")


def _has_token(headers: Headers, token: str | None) -> bool:
    scheme, _, given = headers.get("authorization", "").partition(" ")
    if not token or scheme.lower() != "bearer":
        return False
    return hmac.compare_digest(given.strip().encode(), token.encode())


def _has_password(headers: Headers, token: str | None) -> bool:
    """Basic authentication under any user name, which is the kind that Excel can store."""
    scheme, _, login = headers.get("authorization", "").partition(" ")
    if not token or scheme.lower() != "basic":
        return False
    try:
        return hmac.compare_digest(b64decode(login).partition(b":")[2], token.encode())
    except ValueError:
        return False


def _foreign_host(headers: Headers) -> Response | None:
    """Stops DNS rebinding: a page whose name was pointed at this machine still sends that name."""
    try:
        host = urlsplit("//" + headers.get("host", "localhost")).hostname or ""
    except ValueError:
        host = ""
    if is_loopback(host):
        return None
    return problem(403, "Host: with no CURVESTREAM_TOKEN set, ask for localhost or 127.0.0.1")


def _foreign_page(headers: Headers) -> Response | None:
    own = {f"{scheme}://{headers.get('host')}" for scheme in ("http", "https")}
    site = headers.get("sec-fetch-site", "none")
    if headers.get("origin") not in (None, *own) or site not in ("none", "same-origin"):
        return problem(403, "Origin: another site's page may not use this server")
    # An old browser sends no Origin with a form, and a text/plain form can hold JSON.
    if headers.get("content-type", "").lower().startswith("text/plain"):
        return problem(415, "Content-Type: send application/json")
    return None
