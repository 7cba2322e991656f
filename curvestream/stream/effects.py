"""The state machine's effects into the store. The markets are locked."""

import datetime as dt
import logging
from collections.abc import Collection, Iterator, Sequence

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.conventions.curve_conventions import curve_conventions
from curvestream.engine.machine import OpenCurve
from curvestream.engine.memory import Effects, MinuteCurve
from curvestream.messages.feed_status import FeedStatus
from curvestream.storage import estimates, minutes, quotes, ticks
from curvestream.storage.bulk import Span
from curvestream.storage.events import NewEvent
from curvestream.storage.results import alert_result, curve_result
from curvestream.storage.revisions import CURVES
from curvestream.stream.alerts import publish_timed
from curvestream.stream.bookkeeping import count_in_loads, write_down
from curvestream.stream.large_changes import much_changed_days
from curvestream.stream.report import Report
from curvestream.stream.working_copy import WorkingCopy, hold_days

_log = logging.getLogger(__name__)


def write_effects(
    db: Connection, copies: Collection[WorkingCopy], report: Report, now: dt.datetime
) -> list[NewEvent]:
    """Write what the copies hold unwritten, but for conflicts, and bring their rows up to date."""
    _write_quotes(db, copies, report)
    write_down(db, [taken for copy in copies for taken in copy.effects.taken])
    count_in_loads(db, [taken for copy in copies for taken in copy.effects.loaded_ticks])
    ticks.log_ticks(db, {copy.row.name: copy.effects.tick_log for copy in copies}, now)
    _write_estimates(db, copies, now)
    minutes.save_minutes(db, [minute for copy in copies for minute in _minutes(db, copy)])
    alerts = [
        (alert_result(copy.row.name, date, alarm), historical)
        for copy in copies
        for date, alarm, historical in copy.effects.alarms
    ]
    for copy in copies:
        effects, name = copy.effects, copy.row.name
        quotes.save_terms(db, name, effects.terms)
        _update_row(db, copy, now)
        report.messages += effects.messages
        for outcome, count in effects.outcomes.items():
            report.ticks[outcome] += count
            report.market_ticks[name, outcome] += count
        for failure in effects.failures[:1]:
            _log.error("%s: some ticks failed to count; they are kept", name, exc_info=failure)
        copy.effects = Effects(conflicts=effects.conflicts, moved=effects.moved)
    return publish_timed(db, alerts, report, now)


def write_live_curves(
    db: Connection,
    curves: Sequence[tuple[WorkingCopy, OpenCurve]],
    emptied: Sequence[Span],
    now: dt.datetime,
) -> list[NewEvent]:
    """Store each as its day's provisional curve, and as that of the minute that is running.

    The curves of the `emptied` days are withdrawn.
    """
    running = []
    for copy, curve in curves:
        estimate = copy.memory.estimates.get(curve.date)
        if curve.minute and estimate and estimate.in_minute and not copy.row.deferred:
            end, day = curve.minute
            if end == estimate.minute_end:
                running.append(_minute(curve.date, end, MinuteCurve(curve.market, day)))
    minutes.save_minutes(db, running)
    results = [curve_result(c.market, c.date, c.day, False, c.recomputing) for _, c in curves]
    spans = [Span(result.market, result.date, result.date) for result in results]
    old = {curve.market.name for _, curve in curves if curve.historical}
    return [
        NewEvent("curve", *revision.result[:3], revision.number, revision.result.market in old)
        for revision in CURVES.publish(db, [*spans, *emptied], results, now)
    ]


def _write_quotes(db: Connection, copies: Collection[WorkingCopy], report: Report) -> None:
    gone, new = [], []
    for copy in copies:
        name, days, of_closed_days = copy.row.name, copy.memory.days, {}
        for (date, instrument), before in copy.effects.replaced.items():
            if (after := days[date].get(instrument)) != before:
                report.quotes_changed += 1
                gone += [(name, date, instrument)] if before else []
                new += [((name, date, instrument), after)] if after else []
                if date <= (copy.row.closed_through or dt.date.min):
                    of_closed_days[date, instrument] = before
        if of_closed_days:
            report.much_changed_days[name] += much_changed_days(of_closed_days, days)
    quotes.replace_quotes(db, gone, new)


def _write_estimates(db: Connection, copies: Collection[WorkingCopy], now: dt.datetime) -> None:
    changed = []
    for copy in copies:
        name, held, dates = copy.row.name, copy.memory.estimates, copy.effects.estimates
        changed += [(name, held[date]) for date in dates & held.keys()]
        if gone := dates - held.keys():
            estimates.drop_estimates(db, name, gone)
            newest = estimates.newest_estimates(db, [name])[name]
            copy.memory = replace(copy.memory, estimates={**newest, **held})
            hold_days(db, [(copy, newest)])
    estimates.save_estimates(db, changed, now)


def _minutes(db: Connection, copy: WorkingCopy) -> Iterator[minutes.Minute]:
    for (date, end), minute in copy.effects.minutes.items():
        if minute is None:
            minutes.drop_minute(db, copy.row.name, date, end)
        else:
            yield _minute(date, end, minute)


def _minute(date: dt.date, end: dt.datetime, minute: MinuteCurve) -> minutes.Minute:
    market, day = minute
    conventions = curve_conventions(market, market.curve, day.by_tenor)
    return minutes.Minute(market.name, date, end, conventions, day.quality, day.curve)


def _update_row(db: Connection, copy: WorkingCopy, now: dt.datetime) -> None:
    effects, row, dates = copy.effects, copy.row, copy.memory.dates
    if effects.has_emptied:
        live = copy.memory.estimates[dates.live_date] if dates.live_date else None
        ticked = dates.live_date if live and live.has_counted else None
        first = quotes.first_quoted_after(db, row.name, dt.date.min) or ticked
        dates = replace(
            dates, first_date=first, last_date=ticked or quotes.last_quoted(db, row.name)
        )
        copy.memory = replace(copy.memory, dates=dates)
    changed = replace(
        row,
        first_date=dates.first_date,
        last_date=dates.last_date,
        closed_through=dates.closed_through,
        live_date=dates.live_date,
        feed=_feed_status(copy, now),
    )
    # A new row, even an equal one, is what gives the market a new version at the commit.
    if changed != row or effects.estimates or effects.terms:
        copy.row = changed
    copy.mark_stale(effects.stale_days)


def _feed_status(copy: WorkingCopy, now: dt.datetime) -> FeedStatus | None:
    estimate, was = copy.memory.newest_estimate, copy.row.feed
    if estimate is None or (quoted_at := estimate.quoted_at) is None:
        return None
    heard_at, feed = was.heard_at if was and was.quoted_at == quoted_at else now, estimate.feed
    stale_at = dt.datetime.fromtimestamp(feed.stale_at, dt.UTC) if feed.stale_at else None
    return FeedStatus(quoted_at, heard_at, stale_at, feed.alarm is not None)
