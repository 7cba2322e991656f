"""What `pull --metrics-port` shows to Prometheus."""

from prometheus_client import Counter, Gauge

REQUESTS = Counter(
    "curvestream_pull_requests_total", "Requests to publishers.", ["publisher", "outcome"]
)
RUNS = Counter("curvestream_pull_runs_total", "Pulls of one market.", ["market", "outcome"])
LAST_SUCCESS = Gauge(
    "curvestream_pull_last_success_timestamp_seconds",
    "When a pull of the market last succeeded; 0 if none has since the start.",
    ["market"],
)
LAST_DATE = Gauge(
    "curvestream_pull_last_date_timestamp_seconds",
    "The latest date that was fetched for the market, at midnight UTC.",
    ["market"],
)
MISSING_DAYS = Gauge(
    "curvestream_pull_missing_days",
    "Business days that the publisher should have sent and has not.",
    ["market"],
)
