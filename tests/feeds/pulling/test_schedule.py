import datetime as dt
from itertools import islice

import pytest

from curvestream.errors import InputError, Unavailable
from curvestream.feeds.pulling import puller
from curvestream.feeds.pulling.fetching import Fetched
from curvestream.feeds.pulling.jobs import PullJob, plan
from curvestream.markets.config import Config
from curvestream.messages.incoming import Message

TREASURY = PullJob("us-treasury", "treasury", "")


def utc(text):
    return dt.datetime.fromisoformat(f"{text}+00:00")


@pytest.mark.parametrize(
    ("now", "newest", "due"),
    [
        ("2024-03-07T12:00", "2024-03-06", "2024-03-07T23:15"),  # 18:15 in New York
        ("2024-03-07T23:15", "2024-03-07", "2024-03-08T23:15"),
        ("2024-03-07T23:15", "2024-03-06", "2024-03-08T00:15"),  # late
        ("2024-03-08T03:15", "2024-03-06", "2024-03-08T23:15"),  # given up
        ("2024-03-08T23:15", "2024-03-08", "2024-03-11T22:15"),  # the clocks go forward
        ("2024-07-04T22:15", "2024-07-03", "2024-07-05T22:15"),  # a holiday
    ],
)
def test_the_next_pull_follows_the_publisher_s_clock(now, newest, due):
    assert TREASURY.after_success(utc(now), dt.date.fromisoformat(newest)) == utc(due)


def test_failures_back_off_to_an_hour_unless_the_publisher_asks_for_longer():
    now = utc("2024-03-07T12:00")
    waits = [TREASURY.after_failure(now, count, 0) - now for count in (1, 2, 3, 5000)]
    assert [wait.seconds / 60 for wait in waits] == [5, 10, 20, 60]
    assert TREASURY.after_failure(now, 1, 7200) - now == dt.timedelta(hours=2)


def test_an_address_must_be_one_of_the_web():
    with pytest.raises(InputError, match="http:// or https://"):
        plan(["euro-aaa"], Config().markets, None, {"ecb": "rates.csv"})


def test_a_watch_repeats_its_backfill_until_that_is_delivered_then_carries_on(monkeypatch):
    clock, asked, failures = [utc("2024-03-07T23:15")], [], [Unavailable("the broker is down")]

    def fetch(job, wanted, *_):
        asked.append(str(wanted.first))
        return Fetched(job, [Message(job.market, wanted.last)])

    def deliver(messages):
        if failures:
            raise failures.pop()
        return "sent"

    monkeypatch.setattr(puller, "_now", lambda: clock[-1])
    monkeypatch.setattr(puller, "fetch", fetch)
    options = puller.PullOptions(first=dt.date(2020, 1, 1), watch=True)
    destination = puller.PullTarget(last_date=lambda market: None, deliver=deliver)
    for outcome in islice(puller.Puller([TREASURY], {}, destination, options).run(), 3):
        clock.append(outcome.next_pull)
    assert asked == ["2020-01-01", "2020-01-01", "2024-02-29"]
    assert clock[1:] == [utc("2024-03-07T23:20"), utc("2024-03-08T23:15"), utc("2024-03-11T22:15")]
