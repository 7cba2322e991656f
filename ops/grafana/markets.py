"""Curves and spreads, live and by day.

Rates are continuous zero rates at whole years. Every stored curve has those nodes, whatever its
market quotes; a par or swap rate would need the market's calendar, which SQL does not have.
"""

from grafana_foundation_sdk.builders import dashboard, stat, trend
from grafana_foundation_sdk.builders.common import ReduceDataOptions, VizLegendOptions
from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models import dashboard as model

from curvestream.markets.builtin import BUILTIN
from ops.grafana.panels import (
    BP,
    DATABASE,
    IN_VIEW,
    MARKET,
    QUALITY_COLOURS,
    Sql,
    chart,
    laid_out,
    listing,
    market_board,
    settings,
)

_STALE_AFTER = BUILTIN["zero"].stale_after  # for settings that were stored without one
_CONVENTION = (
    "Continuous zero rates at whole years, for every kind of market: not par yields or swap "
    "rates, which `curvestream series` gives. Empty where the day's quotes do not reach."
)


def _zero(years: int, curve: str = "c") -> str:
    """That rate of `curve`, or null if it is over a tenth beyond the quotes of the day `c`."""
    first, last = "c.observed_years[1]", "c.observed_years[cardinality(c.observed_years)]"
    rate = f"{curve}.zero_pct[array_position({curve}.years, {years})]"
    return f"CASE WHEN {years} BETWEEN 0.9 * {first} AND 1.1 * {last} THEN {rate} END"


def _rates(curve: str) -> str:
    return ", ".join(f'{_zero(years, curve)} AS "{years}Y"' for years in (1, 2, 5, 10, 30))


def _spreads(curve: str) -> str:
    two, five, ten, thirty = (_zero(years, curve) for years in (2, 5, 10, 30))
    return f"""
        100 * ({ten} - {two}) AS "10Y-2Y", 100 * ({thirty} - {five}) AS "30Y-5Y",
        100 * (2 * {five} - {two} - {ten}) AS "2Y/5Y/10Y" """


def _by_day(columns: str) -> str:
    return f"""
        SELECT date::timestamp AS time, {columns} FROM current_curves c
        WHERE {IN_VIEW} ORDER BY 1"""


def _by_minute(columns: str) -> str:
    # The bound on the date is for the index. A market's day may be the one before UTC's.
    return f"""
        SELECT m.time, {columns} FROM minutes m JOIN current_curves c USING (market, date)
        WHERE market = {MARKET} AND date >= $__timeFrom()::date - 1 AND m.time >= $__timeFrom()
        ORDER BY 1"""


# Of the curve `c`. The clock counts too, since a curve stays `ok` while no worker marks it.
# PostgreSQL reads each unit of `stale_after` as curvestream does.
_QUALITY = f"""
    CASE WHEN c.status = 'provisional' AND c.quoted_at IS NOT NULL AND (
        (c.quality = 'carried' AND json_array_length(c.set_aside) = 0)
        OR now() - c.quoted_at >= (
            SELECT coalesce(s.settings->>'stale_after', '{_STALE_AFTER}')::interval FROM settings s
            WHERE s.market = c.market ORDER BY s.valid_from DESC LIMIT 1))
    THEN 'stale' ELSE c.quality END"""
_TICK_AGE = "extract(epoch FROM now() - c.quoted_at)::float"
_ABOUT_STALE = "A live curve is stale once no usable tick has come for the market's `stale_after`."


def _of_latest(column: str) -> str:
    return f"""
        SELECT {column} FROM current_curves c WHERE market = {MARKET}
        ORDER BY date DESC LIMIT 1"""


def _figure(title: str, description: str, column: str) -> stat.Panel:
    """One value of the chosen market's latest curve, which may be text."""
    return (
        stat.Panel()
        .title(title)
        .description(description)
        .datasource(DATABASE)
        .with_target(Sql(_of_latest(f'{column} AS "{title}"')))
        .reduce_options(ReduceDataOptions().calcs(["last"]).fields("/.*/"))
        .color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color("text"))
        .graph_mode(common.BigValueGraphMode.NONE)
        .span(12)
        .height(3)
    )


_ALL_MARKETS = f"""
    SELECT m.name AS "Market", c.date::text AS "Day", c.status AS "Status",
        {_QUALITY} AS "Quality", {_TICK_AGE} AS "Tick age",
        {_zero(2)} AS "2Y zero, %", {_zero(10)} AS "10Y zero, %",
        100 * ({_zero(10)} - before.ten) AS "10Y change, bp",
        100 * ({_zero(10)} - {_zero(2)}) AS "10Y-2Y, bp",
        (SELECT count(*) FROM current_alerts a WHERE a.market = m.name AND a.status = 'raised'
            AND a.date >= m.last_date - 30)::text AS "Alerts in 30 days",
        m.stale_from::text AS "Out of date from", m.updated_at AS "Updated"
    FROM markets m
    CROSS JOIN LATERAL (
        SELECT * FROM current_curves WHERE market = m.name ORDER BY date DESC LIMIT 1) c
    CROSS JOIN LATERAL (SELECT c.date) latest
    LEFT JOIN LATERAL (
        SELECT {_zero(10)} AS ten FROM current_curves c
        WHERE market = m.name AND date < latest.date ORDER BY date DESC LIMIT 1) before ON true
    ORDER BY 1"""

_LATEST_CURVE = f"""
    SELECT years, zero_pct AS "Zero", forward_pct AS "Forward" FROM curve_points
    WHERE market = {MARKET} AND years <= 30
        AND date = (SELECT max(date) FROM current_curves WHERE market = {MARKET})
    ORDER BY years"""

_PUBLICATIONS = f"""
    SELECT published_at AS time, {_zero(10)} AS "10Y" FROM curves c
    WHERE market = {MARKET} AND date = (SELECT last_date FROM markets WHERE name = {MARKET})
        AND status <> 'withdrawn' AND $__timeFilter(published_at)
    ORDER BY 1"""

_ALERTS = f"""
    SELECT date::text AS "Day", to_char(time, 'HH24:MI:SS') AS "Time", kind AS "Kind",
        rule AS "Rule", status AS "Status", onset::text AS "Onset",
        CASE WHEN kind <> 'bad_feed' OR time IS NULL THEN size_bp END AS "Size, bp",
        message AS "What happened"
    FROM current_alerts WHERE {IN_VIEW} ORDER BY date DESC, time DESC LIMIT 500"""


def build() -> model.Dashboard:
    steps = common.LineInterpolation.STEP_AFTER
    live = f"At the end of each minute in which the market ticked. {_CONVENTION}"
    curve = (
        trend.Panel()
        .title("Latest curve")
        .description(
            "Continuous zero and instantaneous forward rates, by maturity in years. "
            "Beyond the market's quotes the curve is extrapolated."
        )
        .datasource(DATABASE)
        .with_target(Sql(_LATEST_CURVE))
        .x_field("years")
        .legend(VizLegendOptions().show_legend(True))
        .show_points(common.VisibilityMode.NEVER)
        .decimals(2)
        .span(12)
        .height(8)
    )
    published = f"Every publication of the latest day's curve, with ticks or without. {_CONVENTION}"
    coloured = [
        model.DynamicConfigValue("mappings", [QUALITY_COLOURS]),
        *settings(cellOptions={"type": "color-text"}),
    ]
    age = [model.DynamicConfigValue("unit", "s"), model.DynamicConfigValue("decimals", 0)]
    panels = (
        listing("All markets", f"Each one's last curve. {_ABOUT_STALE} {_CONVENTION}", _ALL_MARKETS)
        .decimals(2)
        .override_by_name("Quality", coloured)
        .override_by_name("Tick age", age),
        "Live",
        _figure("Quality of the latest curve", _ABOUT_STALE, _QUALITY).mappings([QUALITY_COLOURS]),
        _figure("Age of its last tick", "Of the newest tick that counted.", _TICK_AGE)
        .unit("s")
        .decimals(0)
        .no_value("no ticks"),
        curve,
        chart("10Y zero rate, as published", published, "percent", _PUBLICATIONS)
        .time_from("15m")
        .line_interpolation(steps)
        .decimals(3),
        chart("Zero rates by the minute", live, "percent", _by_minute(_rates("m")))
        .time_from("24h")
        .line_interpolation(steps)
        .decimals(3),
        chart("Zero spreads by the minute", live, BP, _by_minute(_spreads("m")))
        .time_from("24h")
        .line_interpolation(steps)
        .decimals(1),
        "By day",
        chart("Zero rates", _CONVENTION, "percent", _by_day(_rates("c"))).decimals(2),
        chart("Zero spreads", _CONVENTION, BP, _by_day(_spreads("c"))).decimals(0),
        listing("Alerts", "The latest 500. Times are UTC.", _ALERTS)
        .decimals(0)
        .width(110)
        .override_by_name("What happened", settings(width=1200)),
    )
    return laid_out(market_board("Markets", since="2y", refresh="5s"), panels)
