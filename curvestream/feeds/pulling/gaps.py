"""The business days that a publisher's answers left out."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence

from curvestream.conventions.calendars import CalendarName, add_business_days
from curvestream.feeds.publishers.source import PullPeriod, RequestGroup

type MissingDays = Mapping[dt.date, dt.date]  # each day, and when it was first missed
type Answer = tuple[RequestGroup, list[dt.date]]  # with the dates that came, in order

# Archives have lagged by weeks. After this, the publisher is taken to have been closed that day.
PATIENCE = dt.timedelta(days=60)
_MOST_RUNS_SHOWN = 8


def unanswered_days(
    answers: Sequence[Answer], period: PullPeriod, calendar: CalendarName
) -> list[dt.date]:
    """The days wanted and due that lie in an empty answer, between two answers, or after the last.

    An answer that holds any quotes speaks for its whole period: what it skips are holidays.
    """
    if not answers:
        return []
    newest = max((dates[-1] for _, dates in answers if dates), default=dt.date.min)
    covered = [
        (group.first or dates[0], min(group.last or dates[-1], newest))
        for group, dates in answers
        if dates
    ]
    first = max(period.earliest, answers[0][0].first or dt.date.min)
    return [
        day
        for day in _business_days(calendar, first, min(period.last, period.due))
        if period.includes(day) and not any(start <= day <= end for start, end in covered)
    ]


def in_words(days: Sequence[dt.date], calendar: CalendarName) -> str:
    """Such as "2024-03-01 to 2024-03-05, 2024-03-08"."""
    runs: list[list[dt.date]] = []
    for day in sorted(days):
        if runs and add_business_days(calendar, runs[-1][-1], 1) == day:
            runs[-1].append(day)
        else:
            runs.append([day])
    shown = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ", ".join(shown[:_MOST_RUNS_SHOWN]) + (" and more" if shown[_MOST_RUNS_SHOWN:] else "")


def _business_days(calendar: CalendarName, first: dt.date, last: dt.date) -> Iterator[dt.date]:
    day = add_business_days(calendar, first, 0)
    while day <= last:
        yield day
        day = add_business_days(calendar, day, 1)
