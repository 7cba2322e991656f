"""The processes, from their metrics."""

from string import ascii_uppercase

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.models.common import BigValueGraphMode
from grafana_foundation_sdk.models.dashboard import Dashboard, FieldColorModeId

from ops.grafana.panels import BP, PROMETHEUS, board, from_one, laid_out

_OUR_JOBS = '{job=~"worker|serve|pull"}'


def _count(title: str, query: str, wanted: bool = False) -> stat.Panel:
    """Red from 1 up, or if they are `wanted`, at 0."""
    return (
        stat.Panel()
        .title(title)
        .datasource(PROMETHEUS)
        .with_target(prometheus.Dataquery().ref_id("A").expr(query).instant())
        .color_scheme(dashboard.FieldColor().mode(FieldColorModeId.THRESHOLDS))
        .thresholds(from_one("red", "green") if wanted else from_one("green", "red"))
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .graph_mode(BigValueGraphMode.NONE)
        .decimals(0)
        .span(4)
        .height(4)
    )


def _graph(
    title: str, unit: str, queries: dict[str, str], width: int = 8, signed: bool = False
) -> timeseries.Panel:
    """`queries` are by their legends. The axis starts at 0 unless the values are `signed`."""
    panel = timeseries.Panel().title(title).datasource(PROMETHEUS).unit(unit)
    if not signed:
        panel.min(0)
    for letter, (legend, query) in zip(ascii_uppercase, queries.items(), strict=False):
        panel.with_target(prometheus.Dataquery().ref_id(letter).expr(query).legend_format(legend))
    return panel.span(width).height(7)


def _rate(counter: str, by: str = "", of: str = "rate") -> str:
    return f"sum by ({by}) ({of}(curvestream_{counter}[$__rate_interval]))"


def _slowest(histogram: str, by: str) -> dict[str, str]:
    buckets = _rate(f"{histogram}_bucket", f"le, {by}")
    return {_legend(by): f"histogram_quantile(0.99, {buckets})"}


def _ten(gauge: str, by: str = "market", pick: str = "topk") -> dict[str, str]:
    return {_legend(by): f"{pick}(10, max by ({by}) (curvestream_{gauge}))"}


def _legend(labels: str) -> str:
    return " ".join("{{" + label + "}}" for label in labels.split(", "))


def build() -> Dashboard:
    firing = 'count(ALERTS{{{}alertstate="firing"}}) or vector(0)'
    work = {
        "messages read": _rate("messages_total"),
        "days closed": _rate("days_closed_total"),
        "final curves revised": _rate("curves_revised_total"),
    }
    waiting = {
        "quotes in Kafka": "sum(curvestream_consumer_lag)",
        "events in the outbox": "max(curvestream_outbox_backlog)",
    }
    alerts = {
        "{{kind}}": _rate('alerts_total{status="raised"}', "kind", "increase"),
        "{{filter}} restarted": _rate("filter_restarts_total", "filter", "increase"),
    }
    attempts = {
        "{{outcome}}": _rate("webhook_attempts_total", "outcome"),
        "given up": _rate("webhooks_given_up_total"),
    }
    cores = f"sum by (job) (rate(process_cpu_seconds_total{_OUR_JOBS}[$__rate_interval]))"
    memory = f"sum by (job) (process_resident_memory_bytes{_OUR_JOBS})"
    skipped = "sum(curvestream_events_skipped_total)"
    heavy = "sum by (queue) (curvestream_heavy_requests)"
    pulls = "sum by (market, outcome) (increase(curvestream_pull_runs_total[6h]))"
    by_market = _rate("market_ticks_total", "market, outcome")
    unused = _rate('market_ticks_total{outcome!="used"}', "market")
    every = _rate("market_ticks_total", "market")
    # Without the second part, a market that has never had a tick ignored would have no line.
    unused_share = f"topk(10, ({unused} or 0 * {every}) / ({every} > 0))"
    delay = "max by (market) (curvestream_market_tick_delay_seconds)"
    delays = f"{delay} and topk(10, abs({delay}))"
    busiest = f"{by_market} and on (market) topk(10, {every})"
    latest = {"curves": _rate("latest_curves_total")}
    failing = 'curvestream_latest_failing{job="worker"}'
    panels = (
        _count("Workers up", 'sum(up{job="worker"}) or vector(0)', wanted=True),
        _count("Servers up", 'sum(up{job="serve"}) or vector(0)', wanted=True),
        _count("Workers stuck", "sum(curvestream_worker_stuck)"),
        _count("Markets days behind", firing.format('alertname="MarketStale", ')),
        _count("Failed markets", "sum(max by (market) (curvestream_market_failed))"),
        _count("Rules firing", firing.format("")).description("The runbook has each."),
        "Quotes",
        _graph("Messages and days", "cps", work, 6),
        _graph("Ticks", "cps", {"{{outcome}}": _rate("ticks_total", "outcome")}, 6),
        _graph("Rejects", "cps", {"{{reason}}": _rate("rejects_total", "reason")}, 6),
        _graph("Waiting", "short", waiting, 6).description(
            "While ticks flow, about two seconds' worth of them wait in Kafka."
        ),
        _graph("Time of each stage, 99th percentile", "s", _slowest("stage_seconds", "stage"), 6),
        _graph("Processor time, of one core", "percentunit", {"{{job}}": cores}, 6),
        _graph("Memory", "bytes", {"{{job}}": memory}, 6),
        _graph("Events skipped since the workers started", "short", {"events": skipped}, 6),
        "Live curves, ten markets at most",
        _graph("Age of the newest tick", "s", _ten("market_tick_age_seconds"), 6, signed=True),
        _graph("Delay of the newest tick", "s", {"{{market}}": delays}, 6, signed=True).description(
            "From its own time until it was stored. Below zero, the sender's clock is fast."
        ),
        _graph("Live curve stale", "short", _ten("market_stale"), 6).description(
            "No usable tick has come for `stale_after`. That is normal outside a market's hours."
        ),
        _graph("Alert on the ticks open", "short", _ten("market_feed_alerted"), 6),
        _graph("Ticks by market", "cps", {"{{market}} {{outcome}}": busiest}, 6),
        _graph("Share of ticks not used", "percentunit", {"{{market}}": unused_share}, 6),
        _graph("Sent to the latest topic", "cps", latest, 6),
        _graph("Cannot write the latest topic", "short", {"{{instance}}": failing}, 6),
        "The ten worst markets",
        _graph("Business days since the last quote", "short", _ten("market_age_days"), 6),
        _graph("Quotes set aside", "short", _ten("quotes_set_aside"), 6),
        _graph("Curve carried", "short", _ten("market_carried"), 6),
        _graph("Nearest to an alert", "percentunit", _ten("cusum_level", "market, kind"), 6),
        _graph("Curve against its quotes", BP, _ten("fit_error_bp")),
        _graph("Observed against filtered", BP, _ten("filter_rmse_bp", "market, filter")),
        _graph("Effective particles", "short", _ten("effective_sample_size", pick="bottomk")),
        "HTTP",
        _graph("Requests", "reqps", {"{{status}}": _rate("http_requests_total", "status")}, 6),
        _graph(
            "Time to answer, 99th percentile", "s", _slowest("http_request_seconds", "route"), 6
        ),
        _graph("Heavy requests that run or wait", "short", {"{{queue}}": heavy}, 6),
        _graph("Event listeners", "short", {"{{instance}}": "curvestream_event_listeners"}, 6),
        "Alerts and webhooks",
        _graph("Alerts and filter restarts", "short", alerts),
        _graph("Webhook attempts", "cps", attempts),
        _graph("Webhooks waiting", "short", {"deliveries": "max(curvestream_webhook_pending)"}),
        "Publishers, if the pull service runs",
        _graph("Pulls in the last 6 hours", "short", {"{{market}} {{outcome}}": pulls}, 12),
        _graph("Missing days", "short", _ten("pull_missing_days"), 12),
    )
    return laid_out(board("Service", since="1h", refresh="10s"), panels)
