"""The charts of `fit` and `compare`."""

import datetime as dt
from html import escape
from typing import Any

import numpy as np
lazy import plotly.graph_objects as go
lazy from plotly.subplots import make_subplots

from curvestream.arrays import Floats
from curvestream.conventions.usual_tenors import usual_years
from curvestream.engine.rate_curve import RateCurve
from curvestream.markets.market import Market
lazy from curvestream.models.curves.ranks import rank_methods
lazy from curvestream.models.curves.study import CRITERIA, averages

_BLUE, _GREY, _RED = "#1f5fa8", "#8a929c", "#c0392b"
_TICKS = usual_years("15Y", "40Y", "50Y", "100Y")
_RANKED = {
    "holdout_mae_bp": "Hold-out error",
    "short_mae_bp": "Hold-out error, up to 1 year",
    "medium_mae_bp": "Hold-out error, 1 to 3 years",
    "long_mae_bp": "Hold-out error, over 3 years",
    "disturbed_mae_bp": "Error with one quote disturbed",
    "roughness": "Roughness",
    "weighted_roughness": "Roughness weighted by maturity",
}


def curve_figure(market: Market, date: dt.date, fitted: RateCurve) -> Any:
    """Across is the root of maturity, which gives the short end room."""
    curve, quotes = fitted.curve, fitted.quotes
    instrument = market.instrument_on(date)
    years = max(1.1 * quotes.years[-1], 0.1) * np.linspace(0, 1, 400) ** 2
    rates = instrument.quoted_pct(curve, instrument.placed(years))
    half = 0.0196 * curve.stderr(years)
    forwards, figure = curve.forward(years), go.Figure()
    figure.add_scatter(
        x=np.append(years, years[::-1]) ** 0.5,
        y=np.append(rates + half, (rates - half)[::-1]),
        name="95% band",
        fill="toself",
        fillcolor="rgba(31, 95, 168, 0.15)",
        mode="none",
        hoverinfo="skip",
    )
    along = {"x": years**0.5, "text": years, "hovertemplate": "%{text:.2f} years: %{y:.3f}%"}
    figure.add_scatter(y=rates, name="curve, as quoted", line={"color": _BLUE}, **along)
    dotted = {"color": _GREY, "dash": "dot"}
    figure.add_scatter(y=forwards, name="forward, continuous", line=dotted, **along)

    names = np.array(quotes.instruments)
    aside = np.isin(names, [outlier.instrument for outlier in fitted.set_aside])
    labels = np.array([f"{n}: {rate:g}%" for n, rate in zip(names, quotes.rates_pct, strict=True)])
    # An outlier that would flatten the chart is drawn at its edge.
    edges = min(rates.min(), forwards.min()) - 0.5, max(rates.max(), forwards.max()) + 0.5
    heights = np.where(aside, quotes.rates_pct.clip(*edges), quotes.rates_pct)
    for name, shown, mode, marker in (
        ("quotes", ~aside, "markers", {"color": "black"}),
        ("set aside", aside, "markers+text", {"color": _RED, "symbol": "x", "size": 9}),
    ):
        points = {"x": quotes.years[shown] ** 0.5, "y": heights[shown], "text": labels[shown]}
        style = {"mode": mode, "marker": marker, "textposition": "top center", "hoverinfo": "text"}
        figure.add_scatter(name=name, **points, **style)
    ticks = {"tickvals": np.sqrt(list(_TICKS.values())), "ticktext": list(_TICKS)}
    return figure.update_layout(
        title=f"{escape(market.name)}, {date}: {fitted.method}",
        xaxis={"title": "maturity", **ticks},
        yaxis_title="percent",
    )


def study_figure(market: Market, names: list[str], scores: Floats) -> Any:
    """The hold-out errors, then each ranking with Nemenyi's intervals, after Koning and others."""
    rankings = {
        f"{title}: mean rank": ranking
        for criterion, title in _RANKED.items()
        if (ranking := rank_methods(scores[:, :, list(map(str, CRITERIA)).index(criterion)]))
    }
    rows = len(rankings) // 2 + 1
    titles = ["Mean hold-out error, bp", *rankings]
    figure = make_subplots(
        rows, 2, subplot_titles=titles, horizontal_spacing=0.16, vertical_spacing=0.2 / rows
    )
    errors, labels = averages(scores)[:, 0], np.array(names)
    order = np.argsort(-errors)
    bars = {"orientation": "h", "marker_color": _BLUE, "texttemplate": "%{x:.2f}", "name": ""}
    figure.add_bar(x=errors[order], y=labels[order], row=1, col=1, **bars)
    for panel, ranking in enumerate(rankings.values(), 1):
        order, place = (
            np.argsort(-ranking.mean_ranks),
            {"row": panel // 2 + 1, "col": panel % 2 + 1},
        )
        figure.add_scatter(
            x=ranking.mean_ranks[order],
            y=labels[order],
            name="",
            mode="markers",
            marker={"color": np.where(ranking.tied_with_best[order], _BLUE, _GREY)},
            error_x={"type": "constant", "value": ranking.critical / 2, "color": _GREY},
            **place,
        )
        best = ranking.mean_ranks.min() + ranking.critical / 2
        figure.add_vline(best, line={"color": _BLUE, "dash": "dot", "width": 1}, **place)
    title = {
        "text": f"{escape(market.name)}: curve methods over {len(scores):,} days",
        "subtitle": {
            "text": "Lower is better. Methods whose intervals do not overlap differ at 5%."
        },
    }
    height = 140 + rows * (100 + 20 * len(names))
    return figure.update_layout(title=title, showlegend=False, height=height, margin={"t": 130})
