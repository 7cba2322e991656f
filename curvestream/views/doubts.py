"""What a reader of series should know before trusting them."""

import datetime as dt
from collections.abc import Mapping, Sequence

from curvestream.conventions.series import Series
from curvestream.conventions.tenors import stored_tenor
from curvestream.errors import InputError
from curvestream.storage.curve_history import CurveHistory, DayCoverage

# A rate that lies this near the first or the last quote is as good as quoted.
_NEAR_SHARE, _NEAR_YEARS = 0.03, 0.1


def series_doubts(
    market: str,
    series: Sequence[Series],
    history: CurveHistory,
    shown: Sequence[int],
    coverage: Mapping[dt.date, DayCoverage],
) -> list[str]:
    """A sentence for each doubt about the curves that are `shown`."""
    carried = {history.dates[n] for n in shown if history.quality[n] == "carried"}
    doubts = {"no quote could be used, so the last good curve is carried": carried}
    alike: dict[DayCoverage, list[dt.date]] = {}
    for date in {history.dates[n] for n in shown} & coverage.keys() - carried:
        alike.setdefault(coverage[date], []).append(date)
    for covered, dates in alike.items():
        found = [doubt for one in series if (doubt := _doubt(one, covered))]
        if covered.provisional and not history.times:
            found.append("the curve is provisional")
        if covered.thin and not history.times:
            found.append("the curve is thin, as most of the usual quotes are missing,")
        for doubt in found:
            doubts.setdefault(doubt, set()).update(dates)
    return sorted(f"{market}: {doubt} {_on(dates)}" for doubt, dates in doubts.items() if dates)


def _doubt(series: Series, day: DayCoverage) -> str | None:
    ends = {rate.start_years + rate.term_years for rate in series.rates}
    ends |= {rate.start_years for rate in series.rates if rate.start_years}
    if ends & {_years(name) for name in day.set_aside}:
        return f"{series.label} is filled in for a quote that was set aside"
    if max(ends) > day.longest_years * (1 + _NEAR_SHARE) + _NEAR_YEARS:
        return f"{series.label} reaches beyond the longest quote"
    if min(ends) < day.shortest_years * (1 - _NEAR_SHARE) - _NEAR_YEARS:
        return f"{series.label} reaches below the shortest quote"
    return None


def _years(instrument: str) -> float | None:
    try:
        return stored_tenor(instrument).years
    except InputError:  # a date or a bond
        return None


def _on(dates: set[dt.date]) -> str:
    if len(dates) <= 3:
        return "on " + ", ".join(map(str, sorted(dates)))
    return f"on {len(dates):,} days from {min(dates)} to {max(dates)}"
