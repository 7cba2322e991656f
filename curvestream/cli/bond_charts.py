"""The charts of `fit` and `compare` for bond prices."""

import html
from typing import Any

import numpy as np
lazy from plotly.graph_objects import Figure
lazy from plotly.subplots import make_subplots

from curvestream.analytics.bond_fits import Fitting
from curvestream.views.table import Table

_BLUE, _PALE_BLUE, _GREY, _RED = "#2563eb", "rgba(37,99,235,0.15)", "#6b7280", "#dc2626"


def curve_figure(fitting: Fitting, method: str) -> Any:
    """The day's zero curve with its band, over each bond's residual."""
    today, (_, curve) = fitting.day, fitting.curves(method)
    maturity = today.day.priced().maturity_years
    years = np.linspace(0, 1, 300) ** 2 * maturity.max()
    zero_pct, reach_pct = curve.zero(years), 0.0196 * curve.stderr(years)
    figure = make_subplots(2, shared_xaxes=True, row_heights=[0.65, 0.35], vertical_spacing=0.05)
    figure.add_scatter(
        x=np.append(years, years[::-1]),
        y=np.append(zero_pct + reach_pct, (zero_pct - reach_pct)[::-1]),
        name="95% band",
        mode="none",
        fill="toself",
        fillcolor=_PALE_BLUE,
        hoverinfo="skip",
    )
    figure.add_scatter(x=years, y=zero_pct, name="zero rate", line_color=_BLUE)
    figure.add_scatter(x=years, y=curve.forward(years), name="forward rate", line_color=_GREY)
    residual_bp = 100 * (today.day.yield_pct - today.day.yield_on(curve))
    for name, bonds, colour in ("bond", today.accepted, _BLUE), ("set aside", today.wrong, _RED):
        ids = [html.escape(today.ids[at]) for at in bonds]
        points = {"x": maturity[bonds], "y": residual_bp[bonds], "text": ids}
        figure.add_scatter(**points, name=name, mode="markers", marker_color=colour, row=2, col=1)
    return figure.update_layout(
        title=f"{html.escape(fitting.market.name)}, {today.date}: {method}",
        yaxis_title="%",
        xaxis2_title="years",
        yaxis2_title="cheap, bp",
    )


def errors_figure(study: Table) -> Any:
    """The mean absolute error of each row of a study, over all bonds and by maturity."""
    columns = [name for name in study.columns if name.startswith("mae_")]
    labels = [name[4:-3].replace("_", " ") or "all" for name in columns]
    figure = Figure()
    for row in study.records():
        figure.add_bar(x=labels, y=[row[name] for name in columns], name=row[study.columns[0]])
    title = f"Mean absolute error in yield, by {study.columns[0]}"
    return figure.update_layout(title=title, xaxis_title="maturity", yaxis_title="bp")
