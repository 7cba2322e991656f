"""`bad_quote` and `bad_feed`: raised on an episode's first day, and ended on its first good one."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from statistics import median

from curvestream.engine.screening import Verdict, is_holiday
from curvestream.markets.market import Market
from curvestream.models.alarm import Alarm, Episode
from curvestream.models.day_curve import Cause, DayCurve, Outlier

_FEWEST_FOR_A_FEED = 3

_OF_A_QUOTE: dict[Cause, str] = {
    "outlier": "",
    "slip": " Its sign or decimal point seems to have slipped.",
    "unit": " It seems to be in another unit.",
    "zeros": " The zero seems to stand for a missing quote.",
    "swapped": " It seems to have changed places with another quote.",
    "stale": " It has not moved since {onset}, while the others have.",
}
_OF_A_FEED: dict[Cause, str] = {
    "outlier": "they bear no relation to the last good day or to each other",
    "unit": "they seem to be in another unit",
    "zeros": "they are zeros, or another stand-in for a missing quote",
    "swapped": "they seem to have changed places",
    "stale": "they have been repeated since {onset}",
}


def follow_episodes(
    market: Market, episodes: tuple[Episode, ...], date: dt.date, day: DayCurve, verdict: Verdict
) -> tuple[tuple[Episode, ...], tuple[Alarm, ...], tuple[Episode, ...]]:
    """After a closed day: the episodes that go on, the alarms of the new ones, and those that end.

    While most of the feed is bad, its instruments raise nothing of their own. Nor does an outlier
    on a holiday, when screens hold stray prints: it raises its alarm if it is still there after.
    """
    if not episodes and not day.set_aside:
        return (), (), ()
    names, outliers = verdict.day.instruments, day.set_aside
    bad = {outlier.instrument for outlier in outliers}
    most = len(bad) >= _FEWEST_FOR_A_FEED and 2 * len(bad) > len(names)
    feed_is_bad = most or bool(verdict.memory.feed_record["cause"])
    proved = dict(zip(names, verdict.day.records["proved"].astype(bool).tolist(), strict=True))

    going_on, ended = [], []
    for episode in episodes:
        name = episode.instrument
        if name is None:
            over, is_true = not feed_is_bad, 2 * sum(proved.values()) > len(names)
        else:
            forgotten = name not in verdict.memory.instruments
            over = forgotten or (name in proved and name not in bad)
            is_true = proved.get(name, False)
        if over:
            ended.append(Episode(episode.raised, name, date, is_true))
        else:
            going_on.append(episode)

    known = {episode.instrument for episode in going_on}
    if feed_is_bad:
        alarms = [] if None in known else [_bad_feed(date, day, verdict)]
    else:
        new = [outlier for outlier in outliers if outlier.instrument not in known]
        if new and is_holiday(market, date):
            new = [outlier for outlier in new if outlier.cause != "outlier"]
        alarms = [_bad_quote(market, date, outlier, verdict) for outlier in new]
    going_on += [Episode(date, alarm.instrument) for alarm in alarms]
    return tuple(going_on), tuple(alarms), tuple(ended)


def _bad_quote(market: Market, date: dt.date, outlier: Outlier, verdict: Verdict) -> Alarm:
    size_bp, onset = _size_bp(outlier), _onset(date, outlier.cause, [outlier], verdict)
    message = (
        f"The {outlier.instrument} {market.kind.rate_name} of "
        f"{outlier.rate_pct:.6g}% on {date} was set aside: it is {abs(size_bp):,.0f} bp "
        f"{'above' if size_bp > 0 else 'below'} the {outlier.expected_pct:.2f}% that the rest of "
        f"the curve implies.{_OF_A_QUOTE[outlier.cause].format(onset=onset)}"
    )
    name, cause = outlier.instrument, outlier.cause
    return Alarm("bad_quote", onset, size_bp, message, instrument=name, cause=cause)


def _bad_feed(date: dt.date, day: DayCurve, verdict: Verdict) -> Alarm:
    outliers = day.set_aside
    [(commonest, _)] = Counter(outlier.cause for outlier in outliers).most_common(1)
    cause: Cause = "unit" if commonest == "slip" else commonest
    onset = _onset(date, cause, outliers, verdict)
    message = (
        f"{len(outliers):,} of {len(verdict.day.instruments):,} quotes on {date} were set aside: "
        f"{_OF_A_FEED[cause].format(onset=onset)}. "
        + ("The last good curve is carried." if day.carried else "The curve rests on the others.")
    )
    return Alarm("bad_feed", onset, median(map(_size_bp, outliers)), message, cause=cause)


def _size_bp(outlier: Outlier) -> float:
    return 100 * (outlier.rate_pct - outlier.expected_pct)


def _onset(date: dt.date, cause: Cause, outliers: Sequence[Outlier], verdict: Verdict) -> dt.date:
    """For stale quotes, the first day on which all of them were repeats."""
    if cause != "stale":
        return date
    firsts = dict(
        zip(verdict.memory.instruments, verdict.memory.records["first_repeat"], strict=True)
    )
    return dt.date.fromordinal(int(max(firsts[o.instrument] for o in outliers)) or date.toordinal())
