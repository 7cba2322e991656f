"""How current a market's ticks are, as its row in the store tells the clock and readers."""

import datetime as dt

from msgspec import Struct


class FeedStatus(Struct, frozen=True):
    quoted_at: dt.datetime  # the time of the newest tick that counted
    heard_at: dt.datetime  # when that tick was stored
    stale_at: dt.datetime | None = None  # the latest time by which no usable tick had followed it
    is_alerted: bool = False  # a `bad_feed` of the ticks has not ended
