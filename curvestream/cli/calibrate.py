"""`calibrate`."""

from typing import Annotated, Literal, TypeAlias

from cyclopts import Parameter, validators

from curvestream.cli.options import Format, From, Settings, To
from curvestream.cli.output import print_table, progress, say
from curvestream.engine.filtering import filter_options
from curvestream.errors import InputError
from curvestream.markets.market import Market
from curvestream.models.filters.assessment import HeldOut, held_out, named, standard_errors
from curvestream.models.filters.calibration import Calibration, parameters_for
from curvestream.models.filters.estimation import (
    FEWEST_DAYS,
    USUAL_DAYS,
    Estimate,
    Search,
    estimate,
)
from curvestream.models.filters.history import ObservedDays
from curvestream.storage.reading import settings_history
from curvestream.stream.settings import save_calibration
from curvestream.views.history import stored_past
from curvestream.views.table import Table

Shape: TypeAlias = Literal["diagonal", "full"]
Switch: TypeAlias = Annotated[bool, Parameter(negative=())]

_MOST_HELD_OUT = 250
# Of the next day's error, after against before. A change of regime alone gives a ratio of 1.2.
_UNFIT_RATIO, _UNFIT_MARGIN_BP = 1.5, 0.5


def calibrate(
    market: str,
    /,
    *,
    transition: Shape = "diagonal",
    state_cov: Shape = "full",
    quote_errors: Literal["common", "by-maturity"] = "common",
    starts: Annotated[int, Parameter(validator=validators.Number(gte=1, lte=1000))] = Search.starts,
    first: From = None,
    last: To = None,
    dry_run: Switch = False,
    reset: Switch = False,
    format: Format = "table",
    settings: Settings = Settings(),
) -> None:
    """Fit the filters' parameters to a market's stored days, by maximum likelihood.

    The last fifth of the days, and at most 250, is held out to judge the result. Unless given
    --from, it fits to the ten years before those. The parameters apply from the next day.

    For example:

        curvestream calibrate us-treasury --dry-run

    Parameters
    ----------
    transition
        With full, each factor may drive the others.
    state_cov
        With full, the factors' shocks may be correlated.
    quote_errors
        One error for all quotes, or one for each maturity.
    starts
        How many starting points to try.
    dry_run
        Report, and store nothing.
    reset
        Go back to the default parameters.
    """
    if reset and dry_run:
        raise InputError("--reset has nothing to report, so it takes no --dry-run")
    with settings.open_store() as store:
        if reset:
            say(f"{market} has the default parameters from {save_calibration(store, market, None)}")
            return
        with store.snapshot() as db:
            current = settings_history(db, settings.markets, market)[-1]
            history = stored_past(db, current.market, first, last).history
        held = _held_out_days(market, history)
        fitted = history[:-held] if first else history[:-held][-USUAL_DAYS:]

        say(f"Fitting {current.market.family} to {_span(fitted)}, from {starts} starts")
        search = Search(starts, transition == "full", state_cov == "full", quote_errors != "common")
        with progress(f"Calibrating {market}") as show:
            found = estimate(fitted, current.market.family, search, show)
        if not found.point.converged:
            say("warning: the likelihood was still rising, so the standard errors are rough")

        say(f"Judging on {_span(history[-held:])}, which the fit did not use")
        before = _judge(current.market, current.calibration, history, held)
        after = _judge(current.market, found.calibration, history, held)
        report = _report(found, current.calibration, before, after)
        print_table(report, format)
        if sum(after[name].log_likelihood - before[name].log_likelihood for name in after) < 0:
            say("warning: those days are less likely than before; --reset restores the defaults")
        if not dry_run:
            _check_fit(before, after)
            say(f"Stored: in use from {save_calibration(store, market, found.calibration)}")


def _check_fit(before: dict[str, HeldOut], after: dict[str, HeldOut]) -> None:
    for name in after:
        old, new = before[name].next_day_rmse_bp, after[name].next_day_rmse_bp
        if not new <= _UNFIT_RATIO * old + _UNFIT_MARGIN_BP:
            raise InputError(
                f"nothing was stored: the {name} would miss the held-out days by {new:.1f} bp, "
                f"against {old:.1f} bp now; choose another period with --from and --to"
            )


def _held_out_days(market: str, history: ObservedDays) -> int:
    if len(history) < (fewest := FEWEST_DAYS * 5 // 4):
        raise InputError(
            f"too short a history: {market} has {len(history)} closed days in that period, and "
            f"{fewest} are needed"
        )
    return min(len(history) // 5, _MOST_HELD_OUT)


def _span(days: ObservedDays) -> str:
    return f"{len(days):,} days, {days[0].date} to {days[-1].date}"


def _judge(
    market: Market, calibration: Calibration | None, history: ObservedDays, days: int
) -> dict[str, HeldOut]:
    parameters, options = parameters_for(market.family, calibration), filter_options(market)
    names = market.filters or ("ekf",)
    return {name: held_out(history, days, parameters, name, options) for name in names}


def _report(
    found: Estimate,
    previous: Calibration | None,
    before: dict[str, HeldOut],
    after: dict[str, HeldOut],
) -> Table:
    old, new = (
        named(parameters_for(found.calibration.family, calibration), found.coordinates)
        for calibration in (previous, found.calibration)
    )
    errors = standard_errors(found)
    parameters = [(name, old[name], new[name], errors[name]) for name in new]
    measures = [
        (f"held_out.{name}.{measure}", *values, None)
        for name in after
        for measure, *values in zip(HeldOut._fields, before[name], after[name], strict=True)
    ]
    return Table(("name", "before", "after", "stderr"), [*parameters, *measures])
