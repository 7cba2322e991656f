"""Closed days that a batch changed by a lot: the mark of a file loaded into the wrong market."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping

from curvestream.messages.day_contents import StoredQuote

# Publishers revise by a basis point or two, and seldom more than the last few days.
MANY_DAYS = 5
_LARGE_RATE_PCT, _LARGE_PRICE = 0.10, 1.0


def much_changed_days(
    before: Mapping[tuple[dt.date, str], StoredQuote | None],
    days: Mapping[dt.date, Mapping[str, StoredQuote]],
) -> int:
    """Count the days on which a quote moved far, or most of the instruments came or went."""
    moved: set[dt.date] = set()
    added, withdrawn = Counter[dt.date](), Counter[dt.date]()
    for (date, instrument), old in before.items():
        new = days[date].get(instrument)
        if old and new:
            limit = _LARGE_RATE_PCT if new.quote.id is None else _LARGE_PRICE
            if abs(new.quote.value - old.quote.value) >= limit:
                moved.add(date)
        elif old or new:
            (added if new else withdrawn)[date] += 1
    for date in added.keys() | withdrawn.keys():
        held = len(days[date]) - added[date] + withdrawn[date]
        if 0 < held < 2 * max(added[date], withdrawn[date]):
            moved.add(date)
    return len(moved)
