"""Closed days that a batch changed by a lot: the mark of a file loaded into the wrong market."""

from collections import Counter
from collections.abc import Mapping

from curvestream.messages.day_contents import StoredQuote
from curvestream.storage.quotes import QuoteKey, StoredDays
from curvestream.storage.received import MarketDay

# Publishers revise by a basis point or two, and seldom more than the last few days.
MANY_DAYS = 5
_LARGE_RATE_PCT, _LARGE_PRICE = 0.10, 1.0


def much_changed_days(
    before: Mapping[QuoteKey, StoredQuote | None], stored: Mapping[str, StoredDays]
) -> Counter[str]:
    """By market, the days on which a quote moved far, or most of the instruments came or went."""
    moved: set[MarketDay] = set()
    added, withdrawn = Counter[MarketDay](), Counter[MarketDay]()
    for (market, date, instrument), old in before.items():
        new = stored[market][date].get(instrument)
        if old and new:
            limit = _LARGE_RATE_PCT if new.quote.id is None else _LARGE_PRICE
            if abs(new.quote.value - old.quote.value) >= limit:
                moved.add((market, date))
        elif old or new:
            (added if new else withdrawn)[market, date] += 1
    for day in added.keys() | withdrawn.keys():
        held = len(stored[day[0]][day[1]]) - added[day] + withdrawn[day]
        if 0 < held < 2 * max(added[day], withdrawn[day]):
            moved.add(day)
    return Counter(market for market, _ in moved)
