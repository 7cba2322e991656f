"""`curvestream break-test`."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from cyclopts import Parameter
lazy import plotly.graph_objects as go
lazy from plotly.colors import qualitative

from curvestream.cli.charts import write_chart
from curvestream.cli.files import FileOptions, Files
from curvestream.cli.options import Format, Settings
from curvestream.cli.output import print_json, print_table
from curvestream.cli.quote_frame import At, gaps_already_said, quote_frame
from curvestream.models.breaks import break_test as model
from curvestream.views.table import Table

_MOST_LINES = 5
_MOST_LABELS = 12


def break_test(
    files: Files,
    /,
    *,
    method: Literal["proj-sim", "proj-eigen", "nf-eigen"] = "proj-eigen",
    variance_break: Annotated[list[dt.date] | None, Parameter(negative=())] = None,
    at: At = None,
    search: Annotated[bool, Parameter(negative=())] = False,
    chart: Path | None = None,
    format: Format = "json",
    options: FileOptions = FileOptions(),
    settings: Settings = Settings(),
) -> None:
    """Test a file for a change in the mean curve (Bardsley et al., 2017).

    For example:

        curvestream break-test rates.csv --market par --search

    Parameters
    ----------
    method
        The first two project the curves on Nelson-Siegel's factors; nf-eigen takes them whole.
    variance_break
        The first day of a new regime of variance. Repeat it for several.
    search
        Also list every change that can be found, under `changes`.
    chart
        Write an HTML chart of the rates, the changes and the means between them.
    """
    frame, labels = quote_frame(files, options, settings.file_markets, at)
    with gaps_already_said():
        result = model.break_test(frame, method, variance_break or (), search=search)
    tested = frame.set_axis(labels, axis=1).dropna(how="all").dropna(axis=1)
    if chart:
        write_chart(_figure(tested, result), chart)
    if format == "json":
        print_json(result)
    else:
        print_table(_table(tested, result), format)


def _table(frame: pd.DataFrame, result: model.BreakTest) -> Table:
    """One row for the test, or one for each change that a search found."""
    if result.changes is None:
        columns = ["method", "statistic", "p_value", "change_date", "days"]
        return Table(columns, [[getattr(result, name) for name in columns]])
    return Table(
        ["date", "p_value", *(f"shift_{label}_bp" for label in frame.columns)],
        [[change.date, change.p_value, *change.shift_bp] for change in result.changes],
    )


def _figure(frame: pd.DataFrame, result: model.BreakTest) -> Any:
    if result.changes is None:
        dates = [result.change_date]
        title = f"The likeliest change in the mean curve (p = {result.p_value:.2g})"
    else:
        dates = [change.date for change in result.changes]
        title = f"Changes found in the mean curve: {len(dates)}"
    heading = {"text": f"{title}, by {result.method}", "y": 0.96}
    figure = go.Figure(layout={"title": heading, "yaxis_title": "percent", "margin_t": 140})

    stretches = pd.DatetimeIndex(dates).searchsorted(frame.index, "right")
    means = frame.groupby(stretches).transform("mean")
    last = len(frame.columns) - 1
    shown = sorted({round(last * line / (_MOST_LINES - 1)) for line in range(_MOST_LINES)})
    for label, colour in zip(frame.columns[shown], qualitative.D3, strict=False):
        common = {"x": frame.index, "legendgroup": label, "line_color": colour}
        figure.add_scatter(y=frame[label], name=label, line_width=1, opacity=0.6, **common)
        figure.add_scatter(
            y=means[label], name=f"{label} mean", line_shape="hv", showlegend=False, **common
        )
    for date in dates:
        figure.add_vline(date, line={"dash": "dot", "color": "grey", "width": 1})
        if len(dates) <= _MOST_LABELS:
            place = {"y": 1, "yref": "paper", "xanchor": "center", "yanchor": "bottom"}
            figure.add_annotation(x=date, text=str(date), textangle=-90, showarrow=False, **place)
    return figure
