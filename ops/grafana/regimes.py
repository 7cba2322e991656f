"""What the filters and detectors make of a market."""

from grafana_foundation_sdk.builders import common, timeseries
from grafana_foundation_sdk.models.common import GraphDrawStyle, GraphThresholdsStyleMode
from grafana_foundation_sdk.models.dashboard import Dashboard

from ops.grafana.panels import (
    BP,
    IN_VIEW,
    MARKET,
    chart,
    choice,
    from_one,
    laid_out,
    listing,
    market_board,
    settings,
)

_FILTERS = f"SELECT DISTINCT filter FROM current_states WHERE market = {MARKET} ORDER BY 1"

_DETECTORS = f"""
    SELECT date::timestamp AS time, kind AS metric, value / nullif(threshold, 0) AS value
    FROM cusum WHERE {IN_VIEW} ORDER BY 1"""

_MISSES = f"""
    SELECT date::timestamp AS time, filter AS metric, rmse_bp AS value FROM current_states
    WHERE {IN_VIEW} ORDER BY 1"""

_REGIMES = f"""
    SELECT date::text AS "Day",
        CASE WHEN kind = 'trend' THEN 'trend' WHEN size_bp < 0 THEN 'inverted'
            ELSE 'inversion over' END AS "What",
        onset::text AS "Since", size_bp AS "Size, bp", message AS "What happened"
    FROM current_alerts
    WHERE market = {MARKET} AND kind IN ('trend', 'inversion') AND status = 'raised'
    ORDER BY date DESC LIMIT 500"""


def _factor(name: str, meaning: str, column: str, unit: str) -> timeseries.Panel:
    sql = f"""
        SELECT date::timestamp AS time, {column} AS "{name}",
            {column} - 2 * {column}_stderr AS "Low", {column} + 2 * {column}_stderr AS "High"
        FROM current_states WHERE {IN_VIEW} AND filter = ${{filter:sqlstring}} ORDER BY 1"""
    description = f"{meaning}, on the filter's zero curve, with two standard errors each way."
    return (
        chart(name, description, unit, sql, width=8)
        .override_by_name("Low", settings(lineWidth=0))
        .override_by_name("High", settings(lineWidth=0, fillBelowTo="Low", fillOpacity=20))
    )


def _of_particles(title: str, meaning: str, column: str, unit: str) -> timeseries.Panel:
    sql = f"""
        SELECT date::timestamp AS time, {column} AS "{title}" FROM current_states
        WHERE {IN_VIEW} AND filter = 'pf' ORDER BY 1"""
    return chart(title, f"{meaning} Empty unless the market runs `pf`.", unit, sql).min(0)


def build() -> Dashboard:
    dashed = common.GraphThresholdsStyleConfig().mode(GraphThresholdsStyleMode.DASHED)
    panels = (
        _factor("Level", "The mean of 1 to 10 years", "curve_level_pct", "percent"),
        _factor("Slope", "7 and 10 years, less 1 and 2", "curve_slope_bp", BP),
        _factor(
            "Curvature",
            "2, 3 and 5 years, less 6 months and 1, 10 and 20 years",
            "curve_curvature_bp",
            BP,
        ),
        _of_particles("Volatility", "1 is the market's usual.", "volatility", "none")
        .thresholds(from_one("transparent", "gray"))
        .thresholds_style(dashed),
        _of_particles("Jump probability", "That the day jumped.", "jump_probability", "percentunit")
        .max(1)
        .draw_style(GraphDrawStyle.BARS),
        listing("Trends and inversions", "Whatever the chosen time, as they outlast it.", _REGIMES)
        .decimals(0)
        .width(130)
        .override_by_name("What happened", settings(width=1200)),
        chart(
            "Detectors, as a share of their thresholds",
            "Above the line an alert is raised, unless the event has one already.",
            "percentunit",
            _DETECTORS,
        )
        .min(0)
        .thresholds(from_one("transparent", "red"))
        .thresholds_style(dashed),
        chart("Observed against filtered", "Each filter's root mean square miss.", BP, _MISSES),
    )
    empty = market_board("Regimes", since="2y", refresh="1m")
    return laid_out(empty.with_variable(choice("filter", _FILTERS)), panels)
