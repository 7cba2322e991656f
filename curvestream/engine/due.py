"""What the clock decides: a day's close, and a feed's silence.

Each is sent as a message, so that the state machine reads no clock and a replay needs none.
"""

import datetime as dt

from curvestream.conventions.durations import parse_duration
from curvestream.engine.live.feed import is_silent_in_hours
from curvestream.markets.market import Market
from curvestream.messages.feed_status import FeedStatus
from curvestream.messages.incoming import Message, Silence

# While ticks arrive, their own times count and the clock does not: a backlog or a replay of old
# ticks must be neither cut short nor marked. These are the pauses after which the clock takes over.
_BEFORE_CLOSING, _BEFORE_MARKING = dt.timedelta(seconds=10), dt.timedelta(seconds=30)
_WIDENED_AFTER_SHARE = 0.25  # a silence is told again once it has grown by this much


def due_close(
    market: Market, open_date: dt.date | None, feed: FeedStatus | None, now: dt.datetime
) -> Message | None:
    """A close, once the open day's `close_time` has passed. Repeats do no harm."""
    closes_at = market.closes_at(open_date) if open_date else None
    if open_date is None or closes_at is None or now < closes_at:
        return None
    if feed and now - feed.heard_at < _BEFORE_CLOSING:
        return None
    return Message(market.name, open_date, close=True)


def due_silence(
    market: Market,
    feed: FeedStatus | None,
    is_live: bool,
    closed_through: dt.date | None,
    now: dt.datetime,
) -> Message | None:
    """A silence, if a live curve must be marked or widened, or an alert raised."""
    stale_after = parse_duration(market.stale_after)
    if feed is None or now - feed.heard_at < min(stale_after, _BEFORE_MARKING):
        return None
    today = market.today(now)
    now += max(feed.quoted_at - feed.heard_at, dt.timedelta())  # a fast clock hides no silence
    if now - feed.quoted_at < stale_after:
        return None
    told = feed.stale_at
    is_news = told is None or now - told >= max(
        stale_after, _WIDENED_AFTER_SHARE * (told - feed.quoted_at)
    )
    alerts = not feed.is_alerted and is_silent_in_hours(market, feed.quoted_at, now, closed_through)
    if not ((is_live and is_news) or alerts):
        return None
    return Message(market.name, today, silent=Silence(feed.quoted_at, now))
