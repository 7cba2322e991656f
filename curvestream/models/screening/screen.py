"""Screen one day: expect its quotes, explain them if they are odd, and learn from the verdict."""

import zlib
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.models.screening.constants import CONSTANTS, Constants, as_record
from curvestream.models.screening.evidence import CHECKED_DAYS, CHECKED_QUOTES, Day, Sent
from curvestream.models.screening.expecting import CALM, ODD, expect
from curvestream.models.screening.explanations import FROZEN, OUTLIER, STALE
from curvestream.models.screening.introducing import Guess, introduce
from curvestream.models.screening.learning import learn
from curvestream.models.screening.records import (
    CONFIRMED,
    FEED,
    FOLLOWED,
    PAST,
    SOUND,
    TODAY,
    Records,
)
from curvestream.models.screening.search import explain

_FORGOTTEN_DAYS, _MOST_ABSENT = 60, 5000
_CHECKSUM_BYTES = 4
_PAST_FIELDS, _TODAY_FIELDS, _FEED_FIELDS = (kind.itemsize // 8 for kind in (PAST, TODAY, FEED))


class ScreeningMemory(Struct, frozen=True, eq=False):
    """A row of `PAST` for each instrument, and one of `FEED`, as plain arrays to be stored."""

    instruments: tuple[str, ...]
    past: Floats
    feed: Floats
    checksums: bytes = b""

    @property
    def records(self) -> Records:
        return self.past.view(PAST)[:, 0]

    @property
    def feed_record(self) -> Records:
        return self.feed.view(FEED)[0]


NO_PAST = ScreeningMemory((), np.zeros((0, _PAST_FIELDS)), np.zeros(_FEED_FIELDS))


def day_records(*columns: Floats | float) -> Records:
    """`TODAY` for quotes by rising maturity, given its fields up to `vouched`."""
    table = np.zeros((np.size(columns[0]), _TODAY_FIELDS))
    for field, column in enumerate(columns):
        table[:, field] = column
    return table.view(TODAY)[:, 0]


def screen(
    memory: ScreeningMemory,
    instruments: Sequence[str],
    today: Records,
    ordinal: int,
    days: int,
    is_final: bool = True,
    guess: Callable[[], Guess | None] = lambda: None,
    c: Constants = CONSTANTS,
) -> tuple[ScreeningMemory, bool]:
    """Fill in `today`, which is that ordinal and `days` business days after the memory's own.

    Returns the memory after it, in which today's instruments come first, and whether the day was
    plain: no quote set aside, none that moved alone, and none back from being set aside.
    """
    feed, names = memory.feed.copy(), tuple(instruments)
    if names == memory.instruments:
        past = memory.past.copy()
    else:
        rows = dict(zip(memory.instruments, range(len(memory.past)), strict=True))
        order = [rows.pop(name, -1) for name in names]
        recent = (memory.records["absent_days"] < _FORGOTTEN_DAYS).tolist()
        absent = [name for name, row in rows.items() if recent[row]][:_MOST_ABSENT]
        with_blank = np.vstack([memory.past, np.zeros(_PAST_FIELDS)])
        past, names = with_blank[order + [rows[name] for name in absent]], (*names, *absent)
        if -1 in order:
            introduce(today, past.view(PAST)[:, 0], guess(), c)
    everyone, feeds, tuned = past.view(PAST)[:, 0], feed.view(FEED), as_record(c)
    checksum = zlib.crc32(today["value"][-CHECKED_QUOTES:].tobytes()).to_bytes(_CHECKSUM_BYTES)

    waves, oddness = expect(today, everyone, feeds, float(days), is_final, tuned)
    is_resent = oddness != CALM and memory.checksums.find(checksum) % _CHECKSUM_BYTES == 0
    if oddness == ODD or is_resent:
        sent = Sent(today, everyone, feeds[0], is_resent, is_final, c)
        columns = today["move_pct"].copy(), today["own_variance"].copy(), np.ones(len(today), bool)
        _judge(Day(sent, waves, *columns))
    is_plain = learn(today, everyone, feeds, waves, ordinal, float(days), tuned)
    checksums = memory.checksums
    if is_final and (is_plain or not today["fault"].any()):
        checksums = (checksums + checksum)[-_CHECKSUM_BYTES * CHECKED_DAYS :]
    return ScreeningMemory(names, past, feed, checksums), is_plain


def _judge(day: Day) -> None:
    """Write the likeliest explanation into today's records. A quote that is vouched for counts."""
    today, feed = day.sent.today, day.sent.feed
    for step in explain(day):
        rows, explanation = step.repair.rows, step.explanation
        if explanation.cause is None:
            today["lone"][rows] += 2 * len(rows) <= len(today) and step.repair.widening == 1
            continue
        needed = FOLLOWED if step.number in (OUTLIER, STALE, FROZEN) else CONFIRMED
        counts = today["vouched"][rows] >= needed
        today["fault"][rows] = np.where(counts, SOUND, step.number)
        today["lone"][rows] = counts & (not explanation.of_feed and step.number != STALE)
        if step.number == STALE:
            today["made_up_pct"][rows] = day.sent.past["missed_pct"][rows] * ~counts
        if explanation.of_feed and counts.any():  # its stillness is believed until the feed moves
            feed["still_surprise"] = feed["repeat_surprise"] = -np.inf
