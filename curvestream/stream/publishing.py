"""Replays into the store: results, checkpoints and the events that announce them."""

import datetime as dt
from collections.abc import Sequence

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.engine.step import DayResults
from curvestream.storage.bulk import Span
from curvestream.storage.checkpoints import Renewal, renew_checkpoints
from curvestream.storage.events import NewEvent
from curvestream.storage.markets import Health
from curvestream.storage.results import (
    AlertRow,
    CurveRow,
    StateRow,
    curve_result,
    replace_statistics,
    state_result,
)
from curvestream.storage.revisions import CURVES, STATES, Revision
from curvestream.stream.alerts import publish_alerts
from curvestream.stream.replay import Replay
from curvestream.stream.report import Report

_HISTORICAL_AFTER = dt.timedelta(days=7)


def publish(
    db: Connection, replays: Sequence[Replay], report: Report, now: dt.datetime
) -> list[NewEvent]:
    """Write what the replays found and update their working copies. The markets are locked."""
    days = [day for replay in replays for day in replay.results]
    curve_spans = {replay.span.market: _before_ticks(replay, replay.stale) for replay in replays}
    curves = [
        curve_result(d.market, d.date, d.curve, d.final)
        for d in days
        if d.date <= curve_spans[d.market.name].last
    ]
    # An undo can leave curves on days after the one that ticks.
    later = [
        replay.stale._replace(first=max(replay.stale.first, live + dt.timedelta(days=1)))
        for replay in replays
        if (live := replay.copy.row.live_date) and not replay.copy.row.deferred
    ]
    revisions = CURVES.publish(db, [*curve_spans.values(), *later], curves, now)

    # A change to an open day touches its curve alone.
    spans = [replay.stale for replay in replays if _reaches_closed_days(replay)]
    states = [state_result(d.market.name, d.date, state) for d in days for state in d.states]
    revisions += STATES.publish(db, spans, states, now) + publish_alerts(db, replays, spans, now)
    replace_statistics(db, spans, ((d.market.name, d.date, s) for d in days for s in d.statistics))
    moved = [replay for replay in replays if replay.checkpoints or _reaches_closed_days(replay)]
    renew_checkpoints(
        db,
        [
            Renewal(r.span.market, r.start.date, r.still_stale_from or dt.date.max, r.kept_from)
            for r in moved
        ],
        [checkpoint for replay in moved for checkpoint in replay.checkpoints],
    )

    _count(revisions, report)
    events = _events(revisions, replays)
    for replay in replays:
        _bring_up_to_date(replay)
    return events


def publish_interim(
    db: Connection, replays: Sequence[Replay], report: Report, now: dt.datetime
) -> list[NewEvent]:
    """Write the curves of the days that have just changed, marked `recomputing`, and no more."""
    spans, curves = [], []
    for replay in replays:
        market, first, last = _before_ticks(replay, replay.span)
        changed = {date for date in replay.copy.changed_days if first <= date <= last}
        spans += [Span(market, date, date) for date in changed]
        curves += [
            curve_result(day.market, day.date, day.curve, day.final, recomputing=True)
            for day in replay.results
            if day.date in changed
        ]
    revisions = CURVES.publish(db, spans, curves, now)
    _count(revisions, report)
    return _events(revisions, replays)


def _before_ticks(replay: Replay, span: Span) -> Span:
    """The span less the day whose curve comes from the live estimate."""
    row = replay.copy.row
    previewed = row.deferred.previewed_from if row.deferred else None
    live = min(filter(None, (row.live_date, previewed)), default=None)
    return span._replace(last=min(span.last, live - dt.timedelta(days=1))) if live else span


def _reaches_closed_days(replay: Replay) -> bool:
    row = replay.copy.row
    return bool(row.reopened_to) or replay.stale.first <= (row.closed_through or dt.date.min)


def _events(revisions: list[Revision], replays: Sequence[Replay]) -> list[NewEvent]:
    events, by_market = [], {replay.span.market: replay for replay in replays}
    # The sort is stable, so each day's curve comes first, then its states, then its alerts.
    for revision in sorted(revisions, key=lambda one: (one.result.market, _news_of(one))):
        market, date, subject, _ = revision.result
        replay, news_of = by_market[market], _news_of(revision)
        old = (
            news_of
            < (replay.copy.row.last_date or replay.copy.row.reopened_to or date) - _HISTORICAL_AFTER
        )
        historical = old or news_of in replay.marked_historical
        events.append(NewEvent(revision.type, market, date, subject, revision.number, historical))
    return events


def _news_of(revision: Revision) -> dt.date:
    """The end of an alert is news of the day on which it ends, however long ago it was raised."""
    content = revision.result.content
    return (content.ended if isinstance(content, AlertRow) else None) or revision.result.date


def _count(revisions: list[Revision], report: Report) -> None:
    for revision in revisions:
        content, former_status = revision.result.content, revision.former_status
        if isinstance(content, AlertRow) and content.status != former_status:
            report.alerts[content.kind, content.status] += 1
        elif isinstance(content, StateRow) and revision.number == 1 and content.restarted:
            report.restarts[revision.result.subject] += 1
        elif isinstance(content, CurveRow) and former_status == "final":
            report.curves_revised += 1
        elif isinstance(content, CurveRow) and content.status == "final":
            report.days_closed += 1


def _bring_up_to_date(replay: Replay) -> None:
    copy = replay.copy
    last = next((day for day in reversed(replay.results) if day.final), None)
    health = _health(last) if last else copy.row.health
    copy.row = replace(copy.row, stale_from=replay.still_stale_from, error=None, health=health)
    copy.latest = replay.end


def _health(day: DayResults) -> Health:
    return Health(
        carried=day.curve.carried,
        set_aside=len(day.curve.set_aside),
        fit_error_bp=day.curve.fit_error_bp,
        ess=next((state.ess for state in day.states if state.ess is not None), None),
        rmse_bp={state.filter: state.rmse_bp for state in day.states},
        cusum={s.kind: s.value / s.threshold for s in day.statistics if s.threshold > 0},
    )
