"""What follows an attempt: done, given up, or another one, and when."""

import datetime as dt
import random
from email.utils import parsedate_to_datetime

from msgspec.structs import replace

from curvestream.storage.webhooks import Delivery
from curvestream.stream.webhooks.attempts import AttemptResult

GONE = 410
GIVE_UP_AFTER = dt.timedelta(days=3)

_WAITS_S = (1, 3, 10, 30, 60, 120, 300, 600)  # the last is repeated
_LONGEST_RETRY_AFTER_S = 24 * 3600

# These statuses refuse one message. Give up on it early, as it blocks the later ones.
_REFUSALS, _MOST_REFUSED_ATTEMPTS = (400, 413, 415, 422), 7


def after_attempt(delivery: Delivery, answer: AttemptResult, now: dt.datetime) -> Delivery:
    over = replace(
        delivery, response_status=answer.status, error=answer.error, next_attempt_at=None
    )
    if answer.error is None:
        return replace(over, status="delivered")
    refused = answer.status in _REFUSALS and delivery.attempts >= _MOST_REFUSED_ATTEMPTS
    too_old = now - delivery.created_at >= GIVE_UP_AFTER
    if answer.status == GONE or refused or too_old or delivery.alert_id is None:
        return replace(over, status="failed")
    # Jitter spreads out the retries of subscriptions that share a receiver.
    backoff_s = _WAITS_S[min(delivery.attempts, len(_WAITS_S)) - 1] * random.uniform(1, 1.2)
    wait_s = max(backoff_s, min(_asked_s(answer.retry_after, now), _LONGEST_RETRY_AFTER_S))
    return replace(over, next_attempt_at=now + dt.timedelta(seconds=wait_s))


def _asked_s(retry_after: str | None, now: dt.datetime) -> float:
    """Retry-After holds seconds or a date."""
    text = (retry_after or "").strip()
    try:
        if text.replace(".", "", 1).isdigit():
            return float(text)
        moment = parsedate_to_datetime(text)
        return (moment.replace(tzinfo=moment.tzinfo or dt.UTC) - now).total_seconds()
    except ValueError, OverflowError:
        return 0
