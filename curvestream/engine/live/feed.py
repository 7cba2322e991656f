"""A feed of ticks that falls silent or sends only rubbish: its mark and its `bad_feed` alert."""

import datetime as dt

from msgspec.structs import replace

from curvestream.conventions.durations import parse_duration, say_duration
from curvestream.engine.live.state import FeedState, LiveEstimate, moment_of
from curvestream.markets.market import Market
from curvestream.models.alarm import Alarm

# A feed is broken after this many unusable ticks in a row, in this many of its instruments.
_UNUSABLE_TICKS, _UNUSABLE_INSTRUMENTS = 10, 3
_QUIET_SECONDS = 1800.0  # a feed that breaks again and again raises one alert in this time


def after_good_tick(feed: FeedState, time: float, date: dt.date) -> tuple[FeedState, Alarm | None]:
    """Any staleness is over. The alarm that is returned is the open one, now ended."""
    ended = feed.alarm and replace(feed.alarm, ended=max(date, feed.alarm.onset))
    return FeedState(time, alarmed_at=feed.alarmed_at), ended


def after_unusable_tick(
    estimate: LiveEstimate, time: float, is_zero: bool
) -> tuple[FeedState, Alarm | None]:
    feed = estimate.feed
    if not (count := _unusable_run(estimate)):
        return feed, None
    feed = replace(feed, stale_at=max(time, feed.stale_at or time))
    if feed.alarm or time < feed.alarmed_at + _QUIET_SECONDS:
        return feed, None
    what = "zeros that stand for missing quotes" if is_zero else "in another unit than the close"
    message = (
        f"The last {count:,} ticks, to {moment_of(time):%H:%M:%S} UTC, were ignored: they are "
        f"{what}. The curve is not current."
    )
    alarm = Alarm("bad_feed", estimate.date, 0.0, message, time=moment_of(time))
    alarm = replace(alarm, cause="zeros" if is_zero else "unit")
    return replace(feed, alarm=alarm, alarmed_at=time), alarm


def after_silence(
    market: Market, feed: FeedState, until: dt.datetime, closed_through: dt.date | None
) -> tuple[FeedState, Alarm | None]:
    assert feed.quoted_at is not None
    quoted_at, until = moment_of(feed.quoted_at), until.astimezone(dt.UTC)
    feed = replace(feed, stale_at=max(until.timestamp(), feed.stale_at or 0.0))
    if feed.alarm or not is_silent_in_hours(market, quoted_at, until, closed_through):
        return feed, None
    message = (
        f"No usable tick has come for {say_duration(until - quoted_at)}, since "
        f"{quoted_at:%Y-%m-%d %H:%M:%S} UTC. The curve is not current."
    )
    alarm = Alarm("bad_feed", market.today(until), 0.0, message, cause="silent", time=until)
    return replace(feed, alarm=alarm), alarm


def is_silent_in_hours(
    market: Market, quoted_at: dt.datetime, now: dt.datetime, closed_through: dt.date | None
) -> bool:
    """Whether `stale_after` of today's `hours` has passed with no tick. Nights do not count."""
    today = market.today(now)
    if today <= (closed_through or dt.date.min) or (hours := market.hours_on(today)) is None:
        return False
    opening, closing = hours
    return max(quoted_at, opening) + parse_duration(market.stale_after) <= now < closing


def stale_until(market: Market, estimate: LiveEstimate) -> dt.datetime | None:
    """If a day closes while its feed is broken: up to when its ticks were missed."""
    feed = estimate.feed
    alarm = feed.alarm if feed.alarm and feed.alarm.onset == estimate.date else None
    if feed.stale_at is None or not (alarm or _unusable_run(estimate)):
        return None
    hours = market.hours_on(estimate.date) if alarm and alarm.cause == "silent" else None
    return min(moment_of(feed.stale_at), hours[1]) if hours else moment_of(feed.stale_at)


def _unusable_run(estimate: LiveEstimate) -> int:
    """How many ticks in a row have been unusable, or 0 if they are too few to break the feed."""
    count = sum(count for count, _ in estimate.unusable.values())
    instruments = min(_UNUSABLE_INSTRUMENTS, max(len(estimate.ticked), 1))
    return count if count >= _UNUSABLE_TICKS and len(estimate.unusable) >= instruments else 0
