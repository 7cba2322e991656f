"""Curves and spreads, live and by day.

Rates are continuous zero rates at whole years. Every stored curve has those nodes, whatever its
market quotes; a par or swap rate would need the market's calendar, which SQL does not have.
"""

from grafana_foundation_sdk.builders import trend
from grafana_foundation_sdk.builders.common import VizLegendOptions
from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models.dashboard import Dashboard

from ops.grafana.panels import (
    BP,
    DATABASE,
    IN_VIEW,
    MARKET,
    Sql,
    chart,
    laid_out,
    listing,
    market_board,
    settings,
)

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


_ALL_MARKETS = f"""
    SELECT m.name AS "Market", c.date::text AS "Day", c.status AS "Status", c.quality AS "Quality",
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
        rule AS "Rule", status AS "Status", onset::text AS "Onset", size_bp AS "Size, bp",
        message AS "What happened"
    FROM current_alerts WHERE {IN_VIEW} ORDER BY date DESC, time DESC LIMIT 500"""


def build() -> Dashboard:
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
    panels = (
        listing("All markets", f"Each market's last curve. {_CONVENTION}", _ALL_MARKETS).decimals(
            2
        ),
        "Live",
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
