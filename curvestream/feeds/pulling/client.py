"""Patient, polite downloads that give a whole answer or none."""

import datetime as dt
import random
import time
import zlib
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Self

import httpx

from curvestream import __version__
from curvestream.errors import CurvestreamError, InputError
from curvestream.feeds.files.markup import is_html
from curvestream.feeds.files.unpacking import is_packed
from curvestream.feeds.limits import MOST_FILE_BYTES
from curvestream.feeds.pulling.metrics import REQUESTS

_ATTEMPTS = 4
_PAUSE_S = 1.0  # between two requests to one publisher
_FIRST_BACKOFF_S = 2.0
_LONGEST_WAIT_S = 120.0  # a longer Retry-After ends this run, and --watch comes back then
_LONGEST_RETRY_AFTER_S = 86_400.0
_TIMEOUTS_PER_DOWNLOAD = 20  # for a server that drips
_PASSING_STATUSES = frozenset({408, 425, 429, 500, 502, 503, 504})


class FetchFailed(CurvestreamError):
    """`passing` if trying again may help, but no sooner than in `retry_after_s`."""

    def __init__(self, text: str, passing: bool = True, retry_after_s: float = 0.0) -> None:
        self.passing, self.retry_after_s = passing, retry_after_s
        super().__init__(text)


class PublisherClient:
    """For one publisher. Proxies and certificates come from the usual environment variables."""

    def __init__(self, publisher: str, address: str, timeout_s: float) -> None:
        self._publisher, self._address, self._timeout_s = publisher, address, timeout_s
        self._pause_s = 0.0
        headers = {
            "User-Agent": f"curvestream/{__version__} (daily yield-curve download)",
            "Accept-Encoding": "gzip",
        }
        try:
            self._http = httpx.Client(
                headers=headers, timeout=timeout_s, follow_redirects=True, max_redirects=5
            )
        except (ValueError, ImportError, OSError, httpx.InvalidURL) as error:
            cause = type(error).__name__  # its text could show a proxy's password
            raise InputError(
                f"the proxy or certificate settings are not usable ({cause})"
            ) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def get(self, path: str, empty_status: int | None = None) -> bytes:
        """The body, still gzipped if it came so: unpacking it later proves that it is whole."""
        attempt = 0
        while True:
            attempt += 1
            time.sleep(self._pause_s)
            self._pause_s = _PAUSE_S
            try:
                content = self._download(path, empty_status)
            except FetchFailed as failure:
                REQUESTS.labels(self._publisher, "failed").inc()
                asked_s = failure.retry_after_s
                if not failure.passing or attempt == _ATTEMPTS or asked_s > _LONGEST_WAIT_S:
                    tries = f" ({attempt} attempts)" if attempt > 1 else ""
                    raise FetchFailed(f"{path}: {failure}{tries}", False, asked_s) from None
                backoff_s = _FIRST_BACKOFF_S * 2 ** (attempt - 1) * random.uniform(1, 1.25)
                self._pause_s = max(backoff_s, asked_s)
            else:
                REQUESTS.labels(self._publisher, "ok").inc()
                return content

    def _download(self, path: str, empty_status: int | None) -> bytes:
        try:
            with self._http.stream("GET", self._address + path) as response:
                if response.status_code in (empty_status, 204):
                    return b""
                _check_status(response)
                content = self._body(response)
        except httpx.TimeoutException:
            raise FetchFailed(f"no answer within {self._timeout_s:g} s") from None
        except httpx.RemoteProtocolError as error:
            raise FetchFailed(f"the download was cut off ({error})") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise FetchFailed(f"cannot connect ({error})") from None
        _check_body(response, content)
        return content

    def _body(self, response: httpx.Response) -> bytes:
        allowed_s = _TIMEOUTS_PER_DOWNLOAD * self._timeout_s
        deadline, content = time.monotonic() + allowed_s, bytearray()
        for piece in response.iter_raw():
            content += piece
            if len(content) > MOST_FILE_BYTES:
                raise FetchFailed(f"over the limit of {MOST_FILE_BYTES:,} bytes", passing=False)
            if time.monotonic() > deadline:
                raise FetchFailed(f"the download took over {allowed_s:g} s")
        return bytes(content)


def _check_status(response: httpx.Response) -> None:
    if response.status_code != 200:
        wait_s = _retry_after_s(response.headers.get("Retry-After", ""))
        asked = f", and asks to wait {wait_s:.0f} s" if wait_s else ""
        text = f"the server answered {response.status_code} {response.reason_phrase}{asked}"
        raise FetchFailed(text, response.status_code in _PASSING_STATUSES, wait_s)


def _check_body(response: httpx.Response, content: bytes) -> None:
    if is_html(_start_of(content).decode("utf-8-sig", "replace")):
        raise FetchFailed("the answer is an HTML page, perhaps of an error")
    # With no length given, a lost connection looks like the end, and 4.58 could arrive as 4.5.
    has_length = "Content-Length" in response.headers or "Transfer-Encoding" in response.headers
    if content and not (has_length or is_packed(content) or content.endswith((b"\n", b">"))):
        raise FetchFailed("the answer gives no length and ends in mid-line, so it may be cut off")


def _start_of(content: bytes) -> bytes:
    """The first bytes, from inside any gzip: a proxy may have added a second."""
    with suppress(zlib.error):
        for _ in range(2):
            content = zlib.decompressobj(wbits=31).decompress(content, 1 << 16)
    return content[:2000]


def _retry_after_s(header: str) -> float:
    """The header holds seconds or a date."""
    try:
        if header.isdigit():
            seconds = float(header)
        else:
            seconds = (parsedate_to_datetime(header) - dt.datetime.now(dt.UTC)).total_seconds()
    except TypeError, ValueError:
        return 0.0
    return min(max(seconds, 0.0), _LONGEST_RETRY_AFTER_S)
