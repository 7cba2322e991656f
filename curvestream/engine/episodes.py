"""`bad_quote` and `bad_feed`: raised on an episode's first day, and ended on its first good one."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from statistics import median

from msgspec.structs import replace

from curvestream.engine.screening import Verdict, is_holiday
from curvestream.markets.market import Market
from curvestream.models.alarm import Alarm, Episode
from curvestream.models.day_curve import Cause, DayCurve, Outlier

_FEWEST_FOR_A_FEED, _MOST_NAMED = 3, 10

_OF_A_QUOTE: dict[Cause, str] = {
    "slip": " Its sign or decimal point seems to have slipped.",
    "unit": " It seems to be in another unit.",
    "zeros": " The zero seems to stand for a missing quote.",
    "swapped": " It seems to have changed places with another quote.",
    "shifted": " It seems to belong to the column beside it.",
    "copied": " It seems to be a copy of the quote beside it.",
    "stale": " It has not moved since {onset}, while the others have.",
}
_OF_A_FEED: dict[Cause, str] = {
    "outlier": "they bear no relation to the last good day or to each other",
    "unit": "they seem to be in another unit",
    "zeros": "they are zeros, or another stand-in for a missing quote",
    "swapped": "they seem to have changed places",
    "stale": "they have hardly moved since {onset}",
    "copied": "they seem to be copies of each other",
    "resent": "they are those of an earlier day",
    "reversed": "they seem to be in reverse order",
    "rounded": "they seem to have been rounded or cut",
    "shifted": "they seem to have shifted by a column",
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
    feed_is_bad = most or verdict.is_of_feed
    proved = dict(zip(names, verdict.day.records["proved"].astype(bool).tolist(), strict=True))

    going_on, ended = [], []
    for episode in episodes:
        if episode.instrument is None:
            over, is_true = not feed_is_bad, 2 * sum(proved.values()) > len(names)
        else:
            own = [
                n for n in (episode.instrument, *episode.others) if n in verdict.memory.instruments
            ]
            over = all(name in proved and name not in bad for name in own)
            is_true = any(proved.get(name) for name in own)
        if over:
            ended.append(Episode(episode.raised, episode.instrument, date, is_true))
        else:
            going_on.append(episode)

    if not feed_is_bad:
        going_on, alarms = _with_bad_quotes(market, going_on, date, day, verdict)
    elif any(episode.instrument is None for episode in going_on):
        alarms = []
    else:
        going_on, alarms = [*going_on, Episode(date, None)], [_bad_feed(date, day, verdict)]
    return tuple(going_on), tuple(alarms), tuple(ended)


def _with_bad_quotes(
    market: Market, episodes: list[Episode], date: dt.date, day: DayCurve, verdict: Verdict
) -> tuple[list[Episode], list[Alarm]]:
    """Quotes whose fault has one known cause and began on one day are one episode."""
    known = {name for episode in episodes for name in (episode.instrument, *episode.others)}
    alike: dict[tuple[Cause, dt.date, str], list[Outlier]] = {}
    for outlier in day.set_aside:
        is_stray = outlier.cause == "outlier" and is_holiday(market, date)
        if outlier.instrument not in known and not is_stray:
            onset = _onset(date, outlier.cause, [outlier], verdict)
            apart = outlier.instrument * (outlier.cause == "outlier")
            alike.setdefault((outlier.cause, onset, apart), []).append(outlier)
    going_on, alarms = [], []
    for episode in episodes:
        more = (
            alike.pop((episode.cause, episode.onset, ""), ())
            if episode.cause and episode.onset
            else ()
        )
        going_on.append(replace(episode, others=(*episode.others, *(o.instrument for o in more))))
    for (cause, onset, _), (first, *rest) in alike.items():
        others = tuple(outlier.instrument for outlier in rest)
        alarms.append(_bad_quote(market, date, onset, first, others))
        going_on.append(Episode(date, first.instrument, others=others, cause=cause, onset=onset))
    return going_on, alarms


def _bad_quote(
    market: Market, date: dt.date, onset: dt.date, outlier: Outlier, others: Sequence[str]
) -> Alarm:
    size_bp = _size_bp(outlier)
    message = (
        f"The {outlier.instrument} {market.kind.rate_name} of "
        f"{outlier.rate_pct:.6g}% on {date} was set aside: it is {abs(size_bp):,.0f} bp "
        f"{'above' if size_bp > 0 else 'below'} the {outlier.expected_pct:.2f}% that the rest of "
        f"the curve implies.{_OF_A_QUOTE.get(outlier.cause, '').format(onset=onset)}"
    )
    if others:
        more = f" and {len(others) - _MOST_NAMED:,} more" * (len(others) > _MOST_NAMED)
        message += f" Set aside for the same reason: {', '.join(others[:_MOST_NAMED])}{more}."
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
        + " If the quotes are right, confirm that day."
    )
    return Alarm("bad_feed", onset, median(map(_size_bp, outliers)), message, cause=cause)


def _size_bp(outlier: Outlier) -> float:
    return 100 * (outlier.rate_pct - outlier.expected_pct)


def _onset(date: dt.date, cause: Cause, outliers: Sequence[Outlier], verdict: Verdict) -> dt.date:
    """For stale quotes, the first day on which all of them were repeats."""
    if cause != "stale":
        return date
    if verdict.is_of_feed and (still_since := verdict.memory.feed_record["still_since"]):
        return dt.date.fromordinal(int(still_since))
    firsts = dict(
        zip(verdict.memory.instruments, verdict.memory.records["first_repeat"], strict=True)
    )
    return dt.date.fromordinal(int(max(firsts[o.instrument] for o in outliers)) or date.toordinal())
