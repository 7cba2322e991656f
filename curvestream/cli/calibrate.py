"""`calibrate`."""

from typing import Annotated, Literal

from cyclopts import Parameter, validators

from curvestream.analytics.calibration import CalibrationChange, judge, split_days
from curvestream.cli.options import Format, From, Settings, To
from curvestream.cli.output import print_table, progress, say
from curvestream.errors import InputError
from curvestream.models.filters.estimation import (
    Search,
    estimate,
)
from curvestream.models.observed_day import ObservedDays
from curvestream.storage.reading import settings_history
from curvestream.stream.settings import save_calibration
from curvestream.views.history import stored_past
from curvestream.views.table import Table

Shape = Literal["diagonal", "full"]
Switch = Annotated[bool, Parameter(negative=())]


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
            past = stored_past(db, current.market, first, last)
        fitted, held = split_days(past, fit_all=first is not None)

        say(f"Fitting {current.market.family} to {_span(fitted)}, from {starts} starts")
        search = Search(starts, transition == "full", state_cov == "full", quote_errors != "common")
        with progress(f"Calibrating {market}") as show:
            found = estimate(fitted, current.market.family, search, show)
        if not found.point.converged:
            say("warning: the likelihood was still rising, so the standard errors are rough")

        say(f"Judging on {_span(held)}, which the fit did not use")
        verdict = judge(past, len(held), current.calibration, found)
        print_table(Table(CalibrationChange._fields, verdict.changes), format)
        if verdict.less_likely:
            say("warning: those days are less likely than before; --reset restores the defaults")
        if dry_run:
            return
        if verdict.why_unfit:
            raise InputError(
                f"nothing was stored: {verdict.why_unfit}; "
                "choose another period with --from and --to"
            )
        say(f"Stored: in use from {save_calibration(store, market, found.calibration)}")


def _span(days: ObservedDays) -> str:
    return f"{len(days):,} days, {days[0].date} to {days[-1].date}"
