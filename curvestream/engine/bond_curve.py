"""A bond market's day: prices in, the curve and the memory for the next day out."""

import datetime as dt

import numpy as np
from msgspec.structs import replace

from curvestream.arrays import Floats
from curvestream.conventions.usual_tenors import usual_years
from curvestream.engine.bond_memory import BondMemory, PastDay
from curvestream.engine.bond_pilot import ScreenedDay, fit_pilot
from curvestream.engine.screening import Verdict
from curvestream.markets.market import Market
from curvestream.models.bonds.bands import with_quote_errors
from curvestream.models.bonds.methods import METHODS, BondMethodInputs
from curvestream.models.bonds.panel import BondPanel, panel_around
from curvestream.models.day_curve import DayCurve, Outlier
from curvestream.models.zero_curve import ZeroCurve

# Where filters and detectors read the curve, as far as the day's bonds reach.
_OBSERVED_TENORS = usual_years("9M", "18M", "4Y", "15Y", "25Y", "40Y", "50Y", shortest=0.25)
_OBSERVED_YEARS = np.array([*_OBSERVED_TENORS.values()])


class BondCurve(DayCurve, frozen=True, eq=False, kw_only=True):
    screened: ScreenedDay


def bond_curve(
    market: Market,
    memory: BondMemory | None,
    last_date: dt.date | None,
    date: dt.date,
    verdict: Verdict,
    final: bool,
) -> tuple[BondMemory, BondCurve] | None:
    """`memory` and `last_date` are from the last good day. None if no bond is usable.

    An open day is fitted as a closed one is, so `final` changes nothing: however few its bonds,
    the rest of the curve comes from memory.
    """
    today = fit_pilot(memory, last_date, date, verdict)
    if today is None:
        return None
    method = METHODS[market.curve]
    recent: tuple[PastDay, ...] = ()
    panel = None
    if method.pools_days and len(today.accepted):
        recent, panel = _panel(market, memory.recent if memory else (), today)
    estimate = method.estimate(BondMethodInputs(today.pilot, panel, market.monotone))

    curve = today.dated(with_quote_errors(estimate, today.pilot, market.instrument_on(date)))
    misses_pct, _ = today.bonds.misses_from(estimate)
    observed = _observed_years(today)
    return replace(today.memory, recent=recent), BondCurve(
        curve=curve,
        observed_years=observed,
        observed_zero_pct=curve.zero(observed),
        fit_error_bp=100 * float(np.sqrt(misses_pct @ misses_pct / max(len(misses_pct), 1))),
        set_aside=_outliers(today, curve, verdict),
        screened=today,
    )


def _panel(
    market: Market, earlier: tuple[PastDay, ...], today: ScreenedDay
) -> tuple[tuple[PastDay, ...], BondPanel]:
    """The days within the bandwidth, which end with this one, and their weights."""
    start = market.day_number(today.date) - market.smoothing_days
    recent = (*(past for past in earlier if market.day_number(past.date) > start), today.as_past())
    days = [past.in_panel(market) for past in recent]
    return recent, panel_around(days[-1], days, market.smoothing_days)


def _observed_years(today: ScreenedDay) -> Floats:
    bonds = today.bonds if len(today.bonds) else today.day.priced()
    ends = bonds.maturity_years[[0, -1]] + today.day.settlement_years
    within = _OBSERVED_YEARS[(ends[0] <= _OBSERVED_YEARS) & (ends[1] >= _OBSERVED_YEARS)]
    return within if len(within) else np.unique(ends)


def _outliers(today: ScreenedDay, curve: ZeroCurve, verdict: Verdict) -> tuple[Outlier, ...]:
    if not len(today.wrong):
        return ()
    day = today.day
    expected_pct = day.yield_on(curve)
    screened = {outlier.instrument: outlier for outlier in verdict.set_aside}
    return tuple(
        screened.get(today.ids[at])
        or Outlier(today.ids[at], float(day.yield_pct[at]), float(expected_pct[at]))
        for at in today.wrong
    )
