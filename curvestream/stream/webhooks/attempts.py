"""One attempt at one delivery, signed to the Standard Webhooks specification."""

import asyncio
import datetime as dt
import os
import socket
import ssl
from base64 import b64encode
from functools import cache
from typing import NamedTuple

import httpx
import msgspec
from standardwebhooks.webhooks import Webhook

from curvestream.messages.outgoing import AlertMessage
from curvestream.storage.webhooks import Delivery, Subscription
from curvestream.stream.webhooks.addresses import PrivateAddress, addresses_of
from curvestream.stream.webhooks.chat_text import alert_text

ATTEMPT_SECONDS = 10  # from looking up the name to the answer's last header

TEST_TEXT = "This is a test of a curvestream subscription. No alert was raised."


class AttemptResult(NamedTuple):
    status: int | None = None
    error: str | None = None  # None: it is delivered
    retry_after: str | None = None


async def attempt(
    subscription: Subscription, delivery: Delivery, allow_private: bool
) -> AttemptResult:
    """Errors never quote the URL, which may be a secret, or the receiver's answer."""
    try:
        async with asyncio.timeout(ATTEMPT_SECONDS):
            response = await _post(subscription, delivery, allow_private)
    except PrivateAddress as error:
        return AttemptResult(error=str(error))
    except TimeoutError, httpx.TimeoutException:
        return AttemptResult(error=f"no answer within {ATTEMPT_SECONDS} s")
    except (OSError, httpx.HTTPError) as error:
        return AttemptResult(error=_cause(error))
    except Exception as error:  # it must count as an attempt, or it would be tried for ever
        return AttemptResult(error=f"sending failed with {type(error).__name__}")
    status = response.status_code
    if response.is_success:
        return AttemptResult(status)
    redirect = ", and redirects are not followed" if response.is_redirect else ""
    return AttemptResult(
        status, f"it answered {status}{redirect}", response.headers.get("retry-after")
    )


async def _post(subscription: Subscription, delivery: Delivery, private: bool) -> httpx.Response:
    url, body = httpx.URL(subscription.url), _body(subscription, delivery)
    addresses = await addresses_of(url, private)
    headers = _signed(subscription.secret, delivery.id, body) | {"Host": url.netloc.decode()}
    if url.userinfo:
        login = b64encode(f"{url.username}:{url.password}".encode()).decode()
        headers["Authorization"] = f"Basic {login}"
    extensions = {
        "sni_hostname": url.raw_host.decode(),  # the certificate must be the name's
        "timeout": {"connect": ATTEMPT_SECONDS / min(len(addresses), 4)},
    }
    # Not an httpx client, which would log the URL and could use a proxy or follow a redirect.
    async with httpx.AsyncHTTPTransport(verify=_certificates()) as transport:
        while True:
            pinned = url.copy_with(host=addresses.pop(0))
            request = httpx.Request(
                "POST", pinned, headers=headers, content=body, extensions=extensions
            )
            try:
                response = await transport.handle_async_request(request)
            except httpx.ConnectError, httpx.ConnectTimeout:
                if not addresses:
                    raise
            else:
                await response.aclose()  # its body is never read
                return response


def _body(subscription: Subscription, delivery: Delivery) -> bytes:
    if subscription.format == "json":
        return delivery.message
    if delivery.alert_id is None:
        return msgspec.json.encode({"text": TEST_TEXT})
    return msgspec.json.encode({"text": alert_text(queued_alert(delivery))})


def queued_alert(delivery: Delivery) -> AlertMessage:
    return msgspec.json.decode(delivery.message, type=AlertMessage)


def _signed(secret: str, message_id: str, body: bytes) -> dict[str, str]:
    now = dt.datetime.now(dt.UTC)
    return {
        "Content-Type": "application/json",
        "User-Agent": "curvestream",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(secret).sign(message_id, now, body),
    }


@cache
def _certificates() -> ssl.SSLContext:
    return httpx.create_ssl_context()  # SSL_CERT_FILE may name a firm's own


def _cause(error: BaseException) -> str:
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ssl.SSLError):
            return f"TLS failed: {cause.reason}"
        if isinstance(cause, socket.gaierror):
            return "the host's name was not found"
        if isinstance(cause, OSError) and cause.errno:
            return os.strerror(cause.errno).lower()
        cause = cause.__cause__ or cause.__context__
    return "the connection ended with no HTTP answer"
