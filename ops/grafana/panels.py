"""What the dashboards share: data sources, queries, kinds of panel and the layout."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from grafana_foundation_sdk.builders import dashboard, table, timeseries
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models import dashboard as model

DATABASE = model.DataSourceRef("grafana-postgresql-datasource", "timescaledb")
PROMETHEUS = model.DataSourceRef("prometheus", "prometheus")

# The chosen market as an SQL string. Grafana also puts a backslash before a double quote, which
# PostgreSQL would take for part of the name.
MARKET = """replace(${market:sqlstring}, '\\"', '"')"""
IN_VIEW = f"market = {MARKET} AND $__timeFilter(date)"
BP = "suffix: bp"

_COLOURS = {"ok": "green", "repaired": "orange", "carried": "red", "stale": "red"}
QUALITY_COLOURS = model.ValueMap(
    options={name: model.ValueMappingResult(color=colour) for name, colour in _COLOURS.items()}
)


@dataclass
class Sql(Dataquery):
    """A query of the PostgreSQL data source, of which the SDK has no model."""

    text: str
    format: str = "table"

    def build(self) -> Self:
        return self

    def to_json(self) -> dict[str, object]:
        raw = {"editorMode": "code", "rawQuery": True, "rawSql": " ".join(self.text.split())}
        return {"refId": "A", "format": self.format, **raw}


def chart(title: str, description: str, unit: str, sql: str, width: int = 12) -> timeseries.Panel:
    panel = timeseries.Panel().title(title).description(description).unit(unit)
    return panel.datasource(DATABASE).with_target(Sql(sql, "time_series")).span(width).height(8)


def listing(title: str, description: str, sql: str, width: int = 24) -> table.Panel:
    panel = table.Panel().title(title).description(description).no_value("-")
    return panel.datasource(DATABASE).with_target(Sql(sql)).span(width).height(7)


def settings(**custom: Any) -> list[model.DynamicConfigValue]:
    """For an override of a panel's own settings."""
    return [model.DynamicConfigValue(f"custom.{key}", value) for key, value in custom.items()]


def from_one(below: str, above: str) -> dashboard.ThresholdsConfig:
    """Two colours, for values below 1 and from 1 up."""
    steps = [model.Threshold(None, below), model.Threshold(1, above)]
    return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps)


def choice(name: str, sql: str) -> dashboard.QueryVariable:
    variable = dashboard.QueryVariable(name).label(name.capitalize()).datasource(DATABASE)
    return variable.query(sql).refresh(model.VariableRefresh.ON_DASHBOARD_LOAD)


def board(title: str, since: str, refresh: str) -> dashboard.Dashboard:
    others = dashboard.DashboardLink("curvestream").type(model.DashboardLinkType.DASHBOARDS)
    return (
        dashboard.Dashboard(title)
        .uid(f"curvestream-{title.lower()}")
        .tags(["curvestream"])
        .link(others.tags(["curvestream"]).include_vars(True))
        .timezone("utc")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .time(f"now-{since}", "now")
        .refresh(refresh)
    )


def market_board(title: str, since: str, refresh: str) -> dashboard.Dashboard:
    """One with a choice of market, whose alerts are marked on every chart."""
    marks = dashboard.AnnotationQuery().name("Alert marks").datasource(DATABASE).icon_color("red")
    # Grafana reads a mark's text as HTML, so it gets nothing that a user wrote.
    alerts: Any = Sql(f"""
        SELECT coalesce(time, date::timestamptz) AS time, kind AS text FROM current_alerts
        WHERE {IN_VIEW} AND status = 'raised'""")
    markets = choice("market", "SELECT name FROM markets WHERE last_date IS NOT NULL ORDER BY 1")
    return board(title, since, refresh).with_variable(markets).annotation(marks.target(alerts))


def laid_out(
    empty: dashboard.Dashboard, parts: Sequence[str | Builder[model.Panel]]
) -> model.Dashboard:
    """Panels fill lines 24 wide from the left. A string starts a row with that title."""
    for part in parts:
        if isinstance(part, str):
            empty.with_row(dashboard.Row(part))
        else:
            empty.with_panel(part)
    built = empty.build()
    for number, panel in enumerate(built.panels or [], 1):
        panel.id_val = number
    return built
