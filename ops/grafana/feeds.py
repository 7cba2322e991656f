"""What is wrong with the quotes that come in."""

from grafana_foundation_sdk.builders import dashboard, statetimeline
from grafana_foundation_sdk.models import dashboard as model

from ops.grafana.panels import (
    DATABASE,
    IN_VIEW,
    QUALITY_COLOURS,
    Sql,
    laid_out,
    listing,
    market_board,
    settings,
)

# Alerts of version 0.1.0 have no cause, and never get an end.
_OPEN_EPISODES = """
    SELECT market AS "Market", date::text AS "Since", coalesce(instrument, 'all') AS "Quotes",
        cause AS "Cause", message AS "What happened"
    FROM current_alerts
    WHERE kind IN ('bad_quote', 'bad_feed') AND status = 'raised'
        AND cause IS NOT NULL AND ended IS NULL
    ORDER BY date DESC, market LIMIT 500"""

_DAYS = """
    SELECT market AS "Market", count(*) AS "Days",
        count(*) FILTER (WHERE quality = 'repaired') AS "Repaired",
        count(*) FILTER (WHERE quality = 'carried') AS "Carried"
    FROM current_curves WHERE $__timeFilter(date) GROUP BY 1 ORDER BY 4 DESC, 3 DESC, 1"""

_REJECTS = """
    SELECT market AS "Market", reason AS "Reason", count(*) AS "Messages",
        max(received_at) AS "Last"
    FROM rejects WHERE resent_at IS NULL AND $__timeFilter(received_at)
    GROUP BY 1, 2 ORDER BY 4 DESC LIMIT 500"""

_MISSING_DAYS = """
    SELECT market AS "Market", date::text AS "Day", noticed_on::text AS "Noticed"
    FROM missing_days d
    WHERE NOT EXISTS (SELECT FROM current_curves WHERE market = d.market AND date = d.date)
    ORDER BY date DESC, market"""

_QUALITY = f"""
    SELECT date::timestamp AS time, quality AS "Quality" FROM current_curves
    WHERE {IN_VIEW} ORDER BY 1"""

_SET_ASIDE = f"""
    SELECT date::text AS "Day", quote->>'instrument' AS "Quote",
        coalesce(quote->>'cause', 'outlier') AS "Cause", (quote->>'rate_pct')::float AS "Sent, %",
        (quote->>'expected_pct')::float AS "Expected, %"
    FROM current_curves, json_array_elements(set_aside) quote
    WHERE {IN_VIEW} ORDER BY date DESC LIMIT 500"""


def build() -> model.Dashboard:
    quality = (
        statetimeline.Panel()
        .title("Quality")
        .description("repaired: some quotes were set aside. carried: no usable quote or tick came.")
        .datasource(DATABASE)
        .with_target(Sql(_QUALITY))
        .color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.PALETTE_CLASSIC))
        .mappings([QUALITY_COLOURS])
        .span(24)
        .height(4)
    )
    panels = (
        "All markets",
        listing("Open episodes", "Faults that have not ended.", _OPEN_EPISODES)
        .width(130)
        .override_by_name("What happened", settings(width=1200)),
        listing("Days by quality", "In the chosen time.", _DAYS, 8),
        listing("Rejects", "Not yet sent again. `curvestream rejects` says why.", _REJECTS, 8),
        listing("Missing days", "Left out by the publisher. `pull` asks again.", _MISSING_DAYS, 8),
        "The chosen market",
        quality,
        listing("Set aside", "As the market quotes; for bonds, yields.", _SET_ASIDE).decimals(3),
    )
    return laid_out(market_board("Feeds", since="90d", refresh="1m"), panels)
