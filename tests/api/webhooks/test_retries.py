import datetime as dt

import pytest

from curvestream.storage.webhooks import Delivery
from curvestream.stream.webhooks.attempts import AttemptResult
from curvestream.stream.webhooks.retries import after_attempt

START = dt.datetime(2024, 3, 15, 12, tzinfo=dt.UTC)


def waits_s(answer):
    """The waits between the attempts of a delivery that always gets this answer."""
    waits, now = [], START
    while True:
        delivery = Delivery("msg", "sub", "alert", b"", START, attempts=len(waits) + 1)
        delivery = after_attempt(delivery, answer, now)
        if delivery.status == "failed":
            return waits
        waits.append((delivery.next_attempt_at - now).total_seconds())
        now = delivery.next_attempt_at


def test_retries_start_within_seconds_slow_down_and_end_after_three_days():
    waits = waits_s(AttemptResult(500, "it failed"))
    assert waits[0] < 2 and waits[:8] == sorted(waits[:8]) and 600 <= max(waits) <= 720
    assert sum(waits) == pytest.approx(3 * 86400, abs=720)


def test_a_message_that_the_receiver_objects_to_is_given_up_within_minutes():
    assert 60 < sum(waits_s(AttemptResult(400, "it objects"))) < 300


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("120", 120),
        ("Fri, 15 Mar 2024 12:05:00 GMT", 300),
        ("Fri Mar 15 12:05:00 2024", 300),
        ("9" * 400, 86400),
        *(
            (junk, 1.1)
            for junk in ("0", "-5", "soon", "nan", "²", "Fri, 15 Mar 99999 12:05:00 GMT")
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_retry_after_is_honoured_up_to_a_day(header, seconds):
    assert waits_s(AttemptResult(429, "it is busy", header))[0] == pytest.approx(seconds, abs=0.11)
