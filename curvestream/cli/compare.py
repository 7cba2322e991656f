"""`compare`: which method suits a file's quotes."""

import re
from pathlib import Path
from typing import Annotated

import numpy as np
from cyclopts import Parameter

from curvestream.analytics.curve_study import compare_methods, study_days
from curvestream.arrays import Floats
from curvestream.cli.bond_options import BondOptions
from curvestream.cli.charts import write_chart
from curvestream.cli.curve_charts import study_figure
from curvestream.cli.files import FileOptions, Files, read_days
from curvestream.cli.fit import say_set_aside
from curvestream.cli.options import Format, Settings
from curvestream.cli.output import print_table, progress, say
from curvestream.errors import InputError
from curvestream.models.curves.ranks import rank_methods
from curvestream.models.curves.study import CRITERIA, Criterion, averages
from curvestream.views.table import Table
lazy from curvestream.cli.bond_research import compare_bonds

_TESTS = ("critical_difference", "friedman_statistic", "friedman_p_value")
_ON_SCREEN = (*CRITERIA[:4], "in_sample_mae_bp", "disturbed_mae_bp", *CRITERIA[-3:])


def compare(
    files: Files,
    /,
    *,
    methods: Annotated[
        list[str] | None, Parameter(name=("--methods", "--method"), negative=())
    ] = None,
    rank_by: Annotated[Criterion, Parameter(show_choices=False)] = "holdout_mae_bp",
    chart: Path | None = None,
    format: Format = "table",
    options: FileOptions = FileOptions(),
    bonds: BondOptions = BondOptions(),
    settings: Settings = Settings(),
) -> None:
    """Compare the curve methods on a file: hold-out error, robustness and roughness.

    For example:

        curvestream compare rates.csv --market par --methods tracked,pchip,svensson

    Parameters
    ----------
    methods
        Only these, such as tracked,pchip,svensson.
    rank_by
        The column of errors or roughness to sort by, and to test with Friedman and Nemenyi.
    chart
        Draw the errors and every ranking in this HTML file.
    """
    market, days = read_days(files, options, settings.file_markets)
    asked = list(dict.fromkeys(re.findall(r"[^,\s]+", ",".join(methods or ()))))
    if market.kind.fitting == "least-squares":
        if rank_by != CRITERIA[0]:
            raise InputError("--rank-by is for markets that are quoted in rates")
        compare_bonds(
            market, days, methods=asked or None, options=bonds, format=format, chart=chart
        )
        return
    bonds.refuse_for_rates()
    for name in asked:
        market.check_method(name)
    studied, outliers = study_days(market, days)
    say_set_aside(outliers)
    with progress("Comparing") as advance:
        names, scores, lacking, short_days = compare_methods(
            studied, asked or list(market.kind.methods), advance
        )
    if lacking:
        say(f"left out, for too few quotes a day once some are withheld: {lacking}")
    if short_days:
        say(f"left out: {short_days:,} days with too few quotes")
    table = _table(names, scores, rank_by)
    if format == "table":
        hidden = (name for name in CRITERIA if name not in (*_ON_SCREEN, rank_by))
        print_table(table.without(*hidden, *_TESTS, "days"), format)
        say(_verdict(table, rank_by))
    else:
        print_table(table, format)
    if chart:
        write_chart(study_figure(market, names, scores), chart)


def _table(names: list[str], scores: Floats, rank_by: Criterion) -> Table:
    column, means = CRITERIA.index(rank_by), averages(scores)
    ranking = rank_methods(scores[:, :, column])
    rows = []
    for i in np.argsort(means[:, column], kind="stable"):
        tests: tuple[float | bool | None, ...] = (None,) * 5
        if ranking:
            own = float(ranking.mean_ranks[i]), bool(ranking.tied_with_best[i])
            tests = *own, ranking.critical, ranking.statistic, ranking.p_value
        rows.append((names[i], *means[i].tolist(), *tests, len(scores)))
    return Table(("method", *CRITERIA, "mean_rank", "tied_with_best", *_TESTS, "days"), rows)


def _verdict(table: Table, rank_by: Criterion) -> str:
    critical, statistic, p_value, days = table.rows[0][-4:]
    if critical is None:
        return f"{days:,} days; nothing to rank by {rank_by}."
    p = "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.4f}"
    return (
        f"{days:,} days, ranked by {rank_by}. Friedman's statistic is {statistic:,.1f} ({p}).\n"
        f"By Nemenyi's test at 5%, methods differ if their mean ranks are {critical:.2f} apart."
    )
