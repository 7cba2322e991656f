"""Prometheus metrics of the processing. Counters move only after the commit."""

import datetime as dt
import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, get_args

from prometheus_client import REGISTRY, Counter, Histogram
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from curvestream.errors import CurvestreamError
from curvestream.markets.market import FilterName, Market
from curvestream.models.alarm import AlertKind
from curvestream.storage.markets import Health, MarketRow, market_rows
from curvestream.storage.settings import load_histories
from curvestream.storage.store import Store
from curvestream.stream.report import Report

_log = logging.getLogger(__name__)

_REASONS = (
    *("malformed", "too_large", "unknown_market", "future_date"),
    *("out_of_range", "bad_instrument", "conflict"),
)

MESSAGES = Counter("curvestream_messages", "Messages read, rejected ones too")
REJECTS = Counter("curvestream_rejects", "Messages rejected", ["reason"])
DAYS_CLOSED = Counter("curvestream_days_closed", "Days that got their first final curve")
CURVES_REVISED = Counter("curvestream_curves_revised", "Final curves corrected or withdrawn")
ALERTS = Counter("curvestream_alerts", "Alerts published", ["kind", "status"])
RESTARTS = Counter("curvestream_filter_restarts", "Lost filters that were restarted", ["filter"])
TICKS = Counter("curvestream_ticks", "Ticks, by what became of them", ["outcome"])
_MARKET_TICKS = Counter(
    "curvestream_market_ticks", "Ticks, by market and what became of them", ["market", "outcome"]
)
_STAGE_SECONDS = Histogram(
    "curvestream_stage_seconds",
    "Time of one day's curve, filters or detectors, of storing results, or of a whole batch",
    ["stage"],
    buckets=(0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10),
)
_STAGES = {s: _STAGE_SECONDS.labels(s) for s in ("curve", "filters", "detectors", "store", "batch")}

# A series that starts at zero lets `increase()` see its first event.
for _reason in _REASONS:
    REJECTS.labels(_reason)
for _outcome in "used", "off_market", "late", "repeated", "early":
    TICKS.labels(_outcome)
for _kind in get_args(AlertKind):
    ALERTS.labels(_kind, "raised"), ALERTS.labels(_kind, "retracted")
for _filter in get_args(FilterName):
    RESTARTS.labels(_filter)


def timed(stage: str) -> AbstractContextManager[Any]:
    return _STAGES[stage].time()


def count(report: Report) -> None:
    MESSAGES.inc(report.messages + len(report.rejections))
    DAYS_CLOSED.inc(report.days_closed)
    CURVES_REVISED.inc(report.curves_revised)
    for refused in report.rejections:
        REJECTS.labels(refused.reason).inc()
    for labels, number in report.alerts.items():
        ALERTS.labels(*labels).inc(number)
    for outcome, number in report.ticks.items():
        TICKS.labels(outcome).inc(number)
    for labels, number in report.market_ticks.items():
        _MARKET_TICKS.labels(*labels).inc(number)
    for name, number in report.restarts.items():
        RESTARTS.labels(name).inc(number)


# name: (meaning, the label beside `market`)
_GAUGES = {
    "market_last_date_seconds": ("The latest day with a quote, as Unix time", None),
    "market_age_days": ("Business days since then", None),
    "market_recomputing": ("1 while a correction or a backfill is being computed", None),
    "market_failed": ("1 while computing the market fails", None),
    "market_tick_age_seconds": ("Since the time of the newest tick that counted", None),
    "market_tick_delay_seconds": ("From that tick's own time until it was stored", None),
    "market_stale": ("1 while the open day's newest tick is older than stale_after", None),
    "market_feed_alerted": ("1 while a bad_feed alert on its ticks has not ended", None),
    "market_in_hours": ("1 within the hours of a market that has any", None),
    "market_carried": ("1 while the last closed day has no usable quote", None),
    "quotes_set_aside": ("On the last closed day", None),
    "fit_error_bp": ("The last final curve against its quotes", None),
    "effective_sample_size": ("Of the particle filter, on the last closed day", None),
    "filter_rmse_bp": ("Observed against filtered, on the last closed day", "filter"),
    "cusum_level": ("A detector's statistic as a share of its threshold", "kind"),
}


class _MarketGauges(Collector):
    """Read from the store at each scrape, so they outlive restarts and moves between workers."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def describe(self) -> list[Any]:
        return []

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            with self._store.snapshot() as db:
                rows = market_rows(db)
                histories = load_histories(db, rows)
        except CurvestreamError as error:
            _log.warning("No market gauges in this scrape: %s", error)
            return
        now = self._store.now()
        values = {n: _gauge_values(rows[n], histories[n][-1].market, now) for n in histories}
        for gauge, (meaning, label) in _GAUGES.items():
            labels = ["market", label] if label else ["market"]
            family = GaugeMetricFamily(f"curvestream_{gauge}", meaning, labels=labels)
            for market, of_market in values.items():
                series = of_market[gauge].items() if label else [(None, of_market[gauge])]
                for key, value in series:
                    if value is not None:
                        family.add_metric([market, key] if label else [market], value)
            yield family


def _gauge_values(row: MarketRow, market: Market, now: dt.datetime) -> dict[str, Any]:
    hours = market.hours_on(market.today(now))
    health, feed = row.health or Health(), row.feed
    midnight = row.last_date and dt.datetime.combine(row.last_date, dt.time(), dt.UTC).timestamp()
    return {
        "market_last_date_seconds": midnight,
        "market_age_days": row.last_date and market.days_since(row.last_date, now),
        "market_recomputing": int(row.is_behind),
        "market_tick_age_seconds": feed and (now - feed.quoted_at).total_seconds(),
        "market_tick_delay_seconds": feed and (feed.heard_at - feed.quoted_at).total_seconds(),
        "market_stale": feed and int(row.is_stale(market, now)),
        "market_in_hours": market.hours and int(bool(hours and hours[0] <= now < hours[1])),
        "market_feed_alerted": feed and int(feed.is_alerted),
        "market_failed": int(row.error is not None),
        "market_carried": int(health.carried),
        "quotes_set_aside": health.set_aside,
        "fit_error_bp": health.fit_error_bp,
        "effective_sample_size": health.ess,
        "filter_rmse_bp": health.rmse_bp,
        "cusum_level": health.cusum,
    }


@contextmanager
def market_gauges(store: Store) -> Iterator[None]:
    """While this is open, `/metrics` has each market's gauges."""
    collector = _MarketGauges(store)
    REGISTRY.register(collector)
    try:
        yield
    finally:
        REGISTRY.unregister(collector)
