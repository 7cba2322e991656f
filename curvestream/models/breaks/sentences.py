"""An alert in a trader's words: the quote that moved most, from what to what, and how rarely."""

import datetime as dt
from bisect import bisect_left

import numpy as np
from msgspec.structs import replace

from curvestream.models.alarm import Alarm
from curvestream.models.breaks.quote_history import QuoteHistory

# A record that is younger than this is not worth a mention.
_NOTABLE_DAYS = 90
# If the quotes that moved were absent before, those that are left do not tell the story.
_LEAST_SHARE = 0.4


def with_largest_move(alarm: Alarm, history: QuoteHistory) -> Alarm:
    """Add to the detector's sentence, which is about a series, one about a quote."""
    before = bisect_left(history.ordinals, alarm.onset.toordinal()) - 1
    rates_pct = history.rates_pct[max(before, 0) :].astype(float)
    if len(rates_pct) < 2:
        return alarm
    # Volatility is about single days. All else is about the whole way from the onset.
    by_day = alarm.kind == "volatility"
    starts, ends = (rates_pct[:-1], rates_pct[1:]) if by_day else (rates_pct[:1], rates_pct[-1:])
    moves_bp = np.nan_to_num(100 * (ends - starts))
    one_way = alarm.kind in ("drift", "trend") and alarm.series != "slope"
    sizes_bp = moves_bp * np.sign(alarm.size_bp) if one_way else np.abs(moves_bp)
    row, column = divmod(int(sizes_bp.argmax()), sizes_bp.shape[1])
    size_bp = sizes_bp[row, column]
    if size_bp < _LEAST_SHARE * abs(alarm.size_bp):
        return alarm

    days = 1 if by_day else len(rates_pct) - 1
    last = row - len(moves_bp)
    start, end = (dt.date.fromordinal(history.ordinals[at]) for at in (last - days, last))
    when = f"on {end}" if days == 1 else f"between {start} and {end}"
    rarity = _rarity(history, column, size_bp, days, end) if last == -1 else ""
    words = (
        f"The {_named(history.instruments[column])} "
        f"{'rose' if moves_bp[row, column] > 0 else 'fell'} {size_bp:,.0f} bp {when}, "
        f"{_from_to(starts[row, column], ends[row, column])}{rarity}."
    )
    parts = (alarm.message, words) if by_day else (words, alarm.message)
    return replace(alarm, message=" ".join(parts))


def _named(instrument: str) -> str:
    """It is a tenor, or a date."""
    return f"{instrument} maturity" if "-" in instrument else instrument


def _from_to(start_pct: float, end_pct: float) -> str:
    whole_bp = all(abs(rate - round(rate, 2)) < 1e-4 for rate in (start_pct, end_pct))
    digits = 2 if whole_bp else 3
    return f"from {start_pct:.{digits}f}% to {end_pct:.{digits}f}%"


def _rarity(history: QuoteHistory, column: int, size_bp: float, days: int, date: dt.date) -> str:
    found = history.last_as_large(column, size_bp, days)
    if found is None or (date - found[0]).days < _NOTABLE_DAYS:
        return ""
    since, is_first_day = found
    span = "in a day" if days == 1 else "within a week"
    return f": its largest move {span} since {'its history began on ' * is_first_day}{since}"
