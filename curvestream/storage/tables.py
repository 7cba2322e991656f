"""The tables as they stand after the last migration.

Options of one database, such as partial indexes, stand in the migrations alone: naming them here
would make every command load both dialects.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Date,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

from curvestream.models.filter_day import FACTORS, CurveFactors
from curvestream.storage.columns import Document, FloatArray, Moment, Serial

metadata = MetaData()


def _key(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _needed(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _revised(name: str, keys: list[Column[Any]], *content: Any) -> Table:
    """Results that keep every publication. The current one has no `superseded_at`."""
    return Table(
        name,
        metadata,
        _key("market", Text),
        _key("date", Date),
        *keys,
        _key("revision", Integer),
        _needed("published_at", Moment),
        Column("superseded_at", Moment),
        _needed("digest", BigInteger),
        _needed("status", Text),
        *content,
        Index(f"{name}_current", "market", "date"),
    )


markets = Table(
    "markets",
    metadata,
    _key("name", Text),
    _needed("version", BigInteger),
    Column("first_date", Date),
    Column("last_date", Date),
    Column("closed_through", Date),
    Column("stale_from", Date),
    Column("error", Text),
    Column("health", Document),
    Column("updated_at", Moment),
    Column("live_date", Date),
    Column("live_due_at", Moment),
    Column("reopened_to", Date),
    Column("feed", Document),
    Column("deferred", Document),
    Column("partition", Text),
    Index("markets_stale", "updated_at"),
)
settings = Table(
    "settings",
    metadata,
    _key("market", Text),
    _key("valid_from", Date),
    _needed("recorded_at", Moment),
    _needed("settings", Document),
    Column("calibration", Document),
)
settings_log = Table(
    "settings_log",
    metadata,
    Column("id", Serial, primary_key=True),
    _needed("market", Text),
    _needed("recorded_at", Moment),
    _needed("settings", Document),
    Column("proposed", Document),
    Column("config_file", Document),
    Index("settings_log_by_market", "market"),
)
received = Table(
    "received",
    metadata,
    Column("id", Serial, primary_key=True),
    _needed("market", Text),
    _needed("date", Date),
    _needed("received_at", Moment),
    _needed("message", Document),
    Column("load", Text),
    Column("undone_at", Moment),
    Column("may_expire", Boolean),
    Index("received_expiring", "market", "received_at"),
    Index("received_by_day", "market", "date"),
    Index("received_by_load", "load", "market", "date"),
)
loads = Table(
    "loads",
    metadata,
    _key("id", Text),
    _key("market", Text),
    _needed("what", Text),
    _needed("started_at", Moment),
    _needed("first_date", Date),
    _needed("last_date", Date),
    _needed("quotes", BigInteger),
    _needed("changed", BigInteger),
    Column("undone_at", Moment),
)
quotes = Table(
    "quotes",
    metadata,
    _key("market", Text),
    _key("date", Date),
    _key("instrument", Text),
    Column("maturity", Date),
    Column("rate_pct", Double),
    Column("coupon_pct", Double),
    Column("clean_price", Double),
    Column("accrual_start", Date),
    Column("first_coupon", Date),
    _needed("confirmed", Boolean),
    _needed("historical", Boolean),
    Column("quoted_at", Moment),
    Column("stale_seconds", Double),
    Column("doubt_bp", Double),
)
bonds = Table(
    "bonds",
    metadata,
    _key("market", Text),
    _key("id", Text),
    _needed("coupon_pct", Double),
    _needed("maturity", Date),
)
curves = _revised(
    "curves",
    [],
    *(_needed(name, Text) for name in ("method", "quoting", "day_count", "calendar")),
    *(_needed(name, FloatArray) for name in ("years", "zero_pct", "forward_pct", "stderr_bp")),
    _needed("observed_years", FloatArray),
    _needed("observed_zero_pct", FloatArray),
    Column("fit_error_bp", Double),
    _needed("set_aside", Document),
    _needed("recomputing", Boolean),
    _needed("quality", Text),
    Column("conventions", Document),
    Column("quoted_at", Moment),
    _needed("thin", Boolean),
    Index("curves_provisional", "superseded_at"),
)
states = _revised(
    "states",
    [_key("filter", Text)],
    _needed("family", Text),
    *(Column(name, Double) for name in FACTORS),
    *(Column(f"{name}_stderr", Double) for name in FACTORS),
    _needed("covariance", FloatArray),
    *(Column(name, Double) for name in ("quote_sd_bp", "rmse_bp", "log_likelihood", "ess")),
    _needed("restarted", Boolean),
    *(Column(name, Double) for name in (*CurveFactors._fields, "volatility", "jump_probability")),
)
alerts = _revised(
    "alerts",
    [_key("id", Text)],
    _needed("kind", Text),
    _needed("onset", Date),
    Column("size_bp", Double),
    _needed("message", Text),
    Column("series", Text),
    Column("instrument", Text),
    Column("evidence", Document),
    Column("cause", Text),
    Column("ended", Date),
    Column("time", Moment),
    Column("rule", Text),
    Column("volatility", Double),
    Column("jump_probability", Double),
)
cusum = Table(
    "cusum",
    metadata,
    _key("market", Text),
    _key("date", Date),
    _key("kind", Text),
    _needed("series", Text),
    Column("value", Double),
    Column("threshold", Double),
)
checkpoints = Table(
    "checkpoints",
    metadata,
    _key("market", Text),
    _key("date", Date),
    _needed("periodic", Boolean),
    _needed("state", LargeBinary),
)
estimates = Table(
    "estimates",
    metadata,
    _key("market", Text),
    _key("date", Date),
    _needed("updated_at", Moment),
    _needed("state", LargeBinary),
)
ticks = Table(
    "ticks",
    metadata,
    Column("id", Serial, primary_key=True),
    _needed("market", Text),
    _needed("received_at", Moment),
    _needed("messages", LargeBinary),
    Column("date", Date),
    Column("deferred", Text),
    Index("ticks_by_arrival", "market", "received_at"),
    Index("ticks_by_day", "market", "date"),
    Index("ticks_deferred", "market"),
)
minutes = Table(
    "minutes",
    metadata,
    _key("market", Text),
    _key("date", Date),
    _key("time", Moment),
    _needed("conventions", Document),
    _needed("quality", Text),
    *(_needed(name, FloatArray) for name in ("years", "zero_pct", "forward_pct", "stderr_bp")),
)
rejects = Table(
    "rejects",
    metadata,
    Column("id", Serial, primary_key=True),
    _needed("received_at", Moment),
    Column("market", Text),
    _needed("reason", Text),
    _needed("detail", Text),
    Column("source", Text),
    _needed("payload", LargeBinary),
    Column("resent_at", Moment),
    Column("expires_at", Moment),
    Index("rejects_expiring", "expires_at"),
)
events = Table(
    "events",
    metadata,
    _key("id", Serial),
    _needed("published_at", Moment),
    _needed("type", Text),
    Column("market", Text),
    Column("date", Date),
    _needed("subject", Text),
    _needed("revision", Integer),
    _needed("historical", Boolean),
)
missing_days = Table(
    "missing_days", metadata, _key("market", Text), _key("date", Date), _needed("noticed_on", Date)
)
cursors = Table("cursors", metadata, _key("name", Text), _needed("event_id", BigInteger))
offsets = Table(
    "offsets",
    metadata,
    _key("topic", Text),
    _key("topic_id", Text),
    _key("partition", Integer),
    _needed("next_offset", BigInteger),
    Column("owner", BigInteger),
)
subscriptions = Table(
    "subscriptions",
    metadata,
    _key("id", Text),
    _needed("url", Text),
    Column("markets", Document),
    Column("kinds", Document),
    _needed("format", Text),
    _needed("status", Text),
    _needed("created_at", Moment),
    _needed("secret", Text),
    _needed("after_event", BigInteger),
)
deliveries = Table(
    "deliveries",
    metadata,
    Column("number", Serial, primary_key=True),
    _needed("id", Text),
    _needed("subscription", Text),
    Column("alert_id", Text),
    _needed("message", LargeBinary),
    _needed("created_at", Moment),
    _needed("status", Text),
    _needed("attempts", Integer),
    Column("last_attempt_at", Moment),
    Column("next_attempt_at", Moment),
    Column("response_status", Integer),
    Column("error", Text),
    Index("deliveries_by_alert", "subscription", "alert_id"),
    Index("deliveries_pending", "subscription", "number"),
)
