"""`fit` and `compare` for a market that is quoted in bond prices."""

import datetime as dt
from collections.abc import Iterator, Sequence
from pathlib import Path

from msgspec.structs import replace

from curvestream.analytics import bond_forecasts
from curvestream.analytics.bond_fits import Fitting, Smoothing, fittings
from curvestream.analytics.bond_study import MOST_DAYS, YieldErrors, held_out_study
from curvestream.cli.bond_charts import curve_figure, errors_figure
from curvestream.cli.bond_options import BondOptions
from curvestream.cli.charts import write_chart
from curvestream.cli.output import print_table, progress, say
from curvestream.errors import InputError
from curvestream.feeds.series import read_series
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message
from curvestream.models.bonds.methods import METHODS
from curvestream.views.curves import POINT_COLUMNS, point_rows
from curvestream.views.maturities import Maturities
from curvestream.views.table import Table

_SHORT_RATE = "short-rate"


def fit_bonds(
    market: Market,
    days: list[Message],
    *,
    method: str | None,
    at: str | None,
    options: BondOptions,
    format: str,
    chart: Path | None,
) -> None:
    """Print each day's curve or, with --forecast-days, the last day's bonds' prices to come."""
    method, maturities = method or market.curve, Maturities.parse(at)
    market, smoothing = _settled(market, days, [method], options)
    if options.forecast_days:
        if at or chart:
            raise InputError("--forecast-days prints bonds' prices: it takes no --at and no chart")
        fitted = _fitted(market, days, smoothing)
        history = list(bond_forecasts.origins(days, fitted, method, smoothing))
        rule = options.forecast_rule or "constant"
        prices = bond_forecasts.forecast_prices(market, history, options.forecast_days, rule)
        print_table(Table(bond_forecasts.PriceForecast._fields, prices), format)
        return
    rows = []
    for fitting in _fitted(market, days, smoothing):
        (curve, of_zeros), instrument = (
            fitting.curves(method),
            market.instrument_on(fitting.day.date),
        )
        zero_errors = of_zeros.stderr(maturities.on(instrument)[1]).tolist()
        points = zip(point_rows(curve, instrument, maturities), zero_errors, strict=True)
        rows += [(*row, stderr_bp, fitting.quality) for row, stderr_bp in points]
    print_table(Table((*POINT_COLUMNS, "zero_stderr_bp", "quality"), rows), format)
    if chart:
        write_chart(curve_figure(fitting, method), chart)


def compare_bonds(
    market: Market,
    days: list[Message],
    *,
    methods: Sequence[str] | None,
    options: BondOptions,
    format: str,
    chart: Path | None,
) -> None:
    """Print each method's errors on held-out bonds or, with --forecast-days, each rule's."""
    if options.forecast_days:
        if options.forecast_rule or len(methods or ()) > 1:
            raise InputError("--forecast-days compares all the rules, on the curves of one method")
        method = methods[0] if methods else market.curve
        market, smoothing = _settled(market, days, [method], options)
        fitted = _fitted(market, days, smoothing)
        history = list(bond_forecasts.origins(days, fitted, method, smoothing))
        rules = bond_forecasts.forecast_study(market, history, options.forecast_days)
        table = Table(("rule", *YieldErrors._fields), [(rule, *rules[rule]) for rule in rules])
        say("Errors in the yields of bonds of over three months, forecast from earlier days alone.")
    else:
        methods = list(dict.fromkeys(methods or METHODS))
        market, smoothing = _settled(market, days, methods, options)
        with progress("Comparing") as advance:
            scores = held_out_study(market, days, methods, smoothing, advance)
        rows = [(score.method, *score.errors, score.coverage_pct) for score in scores]
        table = Table(("method", *YieldErrors._fields, "coverage_pct"), rows)
        some = f", on {MOST_DAYS} of the file's {len(days):,} days" * (len(days) > MOST_DAYS)
        say(
            "Errors in the yields of bonds of over three months, with each fifth of the bonds held "
            f"out in turn{some}. "
            f"The best method here is {table.rows[0][0]}."
        )
    print_table(table, format)
    if chart:
        write_chart(errors_figure(table), chart)


def _settled(
    market: Market, days: list[Message], methods: Sequence[str], options: BondOptions
) -> tuple[Market, Smoothing]:
    """The market with the flags in place of its own settings, and the rest of the flags."""
    options.check()
    for method in methods:
        market.check_method(method)
    for_forecasts = ("--forecast-days", "--forecast-rule", "--covariate")
    idle = [f for f in options.given() if not (options.forecast_days and f in for_forecasts)]
    if idle and not any(METHODS[method].pools_days for method in methods):
        raise InputError(f"{idle[0]} needs the method local-exponential or local-constant")

    series: dict[dt.date, list[float]] = {day.date: [] for day in days}
    for name in options.covariate:
        if name != _SHORT_RATE:
            for date, values in read_series(Path(name), list(series)).items():
                series[date] += values
    market = replace(
        market,
        smoothing_days=options.smoothing_days or market.smoothing_days,
        covariate=_SHORT_RATE if _SHORT_RATE in options.covariate else market.covariate,
        monotone=options.monotone or market.monotone,
    )
    if (options.two_sided or options.covariate) and not options.forecast_days:
        say(f"note: smoothing over {market.smoothing_days:g} business days (--smoothing-days)")
    return market, Smoothing(options.two_sided, options.bandwidth, series)


def _fitted(market: Market, days: list[Message], smoothing: Smoothing) -> Iterator[Fitting]:
    """With progress, and a word on each price that is set aside."""
    done, notes = 0, []
    with progress("Fitting") as advance:
        for done, fitting in enumerate(fittings(market, days, smoothing), 1):
            day = fitting.day
            notes += [
                f'set aside: the price of bond "{day.ids[at]}" on {day.date}' for at in day.wrong
            ]
            yield fitting
            advance(done, len(days))
    if not done:
        raise InputError("no bond in the file has a price that a curve can be fitted to")
    if done < len(days):
        notes.append(f"note: {len(days) - done:,} of {len(days):,} days have no usable bond")
    for note in notes:
        say(note)
