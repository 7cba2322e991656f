"""Alerts into the store: those of closes, and those with a time, which come of ticks.

A `bad_quote` or a `bad_feed` is the one result that later days change: they end it, or retract it.
So a replay also settles the alerts that were open on the eve of its first stale day.
"""

import datetime as dt
import shlex
from collections.abc import Iterator, Sequence

from sqlalchemy import Connection, select

from curvestream.messages.results import alert_id
from curvestream.models.alarm import Alarm, Episode
from curvestream.storage.bulk import Span
from curvestream.storage.estimates import load_estimates
from curvestream.storage.events import NewEvent
from curvestream.storage.results import AlertRow, Result, alert_result
from curvestream.storage.revisions import ALERTS, Revision
from curvestream.storage.tables import alerts
from curvestream.stream.replay import Replay
from curvestream.stream.report import Report

_PROVED = " What was set aside has since kept its level, and now counts."


def publish_alerts(
    db: Connection, replays: Sequence[Replay], spans: Sequence[Span], now: dt.datetime
) -> list[Revision]:
    raised: list[Result] = []
    earlier: list[Result] = []
    for replay in replays:
        market = replay.span.market
        ended = {alert_id(market, e.raised, e): e for day in replay.results for e in day.ended}
        new = (
            alert_result(market, day.date, alarm)
            for day in replay.results
            for alarm in day.alarms
            if not _raised_by_ticks(db, market, day.date, alarm)
        )
        raised += [_settled(db, replay, result, ended) for result in new]
        earlier += [_settled(db, replay, result, ended) for result in _open_before(db, replay)]
    revisions = ALERTS.publish(db, spans, raised, now)
    days = sorted({Span(result.market, result.date, result.date) for result in earlier})
    return revisions + ALERTS.publish(db, days, earlier, now, keep_others=True)


def publish_timed(
    db: Connection, alerts: Sequence[tuple[Result, bool]], report: Report, now: dt.datetime
) -> list[NewEvent]:
    """Each comes with whether it is historical. One that stands already can only be ended."""
    new: dict[str, tuple[Result, bool]] = {}
    for result, historical in alerts:
        stored = ALERTS.stored(db, *result[:3])
        is_new = result.subject not in new and (stored is None or stored.status == ALERTS.ended)
        if is_new or getattr(result.content, "ended", None):
            new[result.subject] = result, historical
    return _publish_each(db, new, report, now)


def retract_timed(
    db: Connection, market: str, dates: Sequence[dt.date], report: Report, now: dt.datetime
) -> list[NewEvent]:
    """After those days' ticks have been replayed, retract the alerts that did not come again.

    A silence after an undone tick was real, so it is only ended. It is raised anew if it lasts.
    """
    estimates = load_estimates(db, [Span(market, date, date) for date in dates])[market]
    standing = {subject for estimate in estimates.values() for subject in estimate.alerts}
    c, changed = alerts.c, {}
    timed = c.market == market, c.date >= min(dates), c.time.is_not(None), c.superseded_at.is_(None)
    for date, subject in db.execute(select(c.date, c.id).where(*timed, c.status == "raised")).all():
        stored = ALERTS.stored(db, market, date, subject)
        assert isinstance(stored, AlertRow)
        if subject in standing:
            continue
        if stored.cause == "silent":
            stored = stored._replace(ended=stored.ended or date)
        elif date in dates:
            stored = stored._replace(status=ALERTS.ended)
        else:
            continue
        changed[subject] = Result(market, date, subject, stored), False
    return _publish_each(db, changed, report, now)


def _publish_each(
    db: Connection, by_id: dict[str, tuple[Result, bool]], report: Report, now: dt.datetime
) -> list[NewEvent]:
    if not by_id:
        return []
    results = [result for result, _ in by_id.values()]
    days = sorted({Span(result.market, result.date, result.date) for result in results})
    events = []
    for revision in ALERTS.publish(db, days, results, now, keep_others=True):
        market, date, subject, content = revision.result
        if isinstance(content, AlertRow) and content.status != revision.former_status:
            report.alerts[content.kind, content.status] += 1
        events.append(NewEvent("alert", market, date, subject, revision.number, by_id[subject][1]))
    return events


def _raised_by_ticks(db: Connection, market: str, date: dt.date, alarm: Alarm) -> bool:
    """Whether an earlier day's ticks crossed this level, and no close has been far back since."""
    if alarm.armed_on is None:
        return False
    c = alerts.c
    same = c.market == market, c.rule == alarm.rule, c.time.is_not(None), c.status == "raised"
    since = c.date > alarm.armed_on, c.date < date, c.superseded_at.is_(None)
    return db.scalar(select(c.id).where(*same, *since).limit(1)) is not None


def _open_before(db: Connection, replay: Replay) -> Iterator[Result]:
    """As they are stored. What an older version did not raise, or retracted, stays so."""
    market, first, last = replay.stale
    for episode in replay.open_episodes if first <= last else ():
        subject = alert_id(market, episode.raised, episode)
        stored = ALERTS.stored(db, market, episode.raised, subject)
        if isinstance(stored, AlertRow) and (stored.cause or stored.status == "raised"):
            yield Result(market, episode.raised, subject, stored)


def _settled(db: Connection, replay: Replay, result: Result, ended: dict[str, Episode]) -> Result:
    content, status, end = result.content, "raised", None
    assert isinstance(content, AlertRow)
    if episode := ended.get(result.subject):
        status, end = "retracted" if episode.proved_true else "raised", episode.ended
    elif content.cause and replay.last != dt.date.max:
        # An end in the days that are left to a later replay stays, until that replay has them.
        stored = ALERTS.stored(db, *result[:3])
        if isinstance(stored, AlertRow) and stored.ended and stored.ended > replay.last:
            status, end = stored.status, stored.ended
    message = content.message.partition(_PROVED)[0]
    if status == "retracted":
        at = ["--at", content.instrument] if content.instrument else []
        command = ["curvestream", "confirm", result.market, "--date", str(result.date), *at]
        message += (
            f"{_PROVED} If it is right, restate the days since then with: {shlex.join(command)}"
        )
    return result._replace(content=content._replace(status=status, ended=end, message=message))
