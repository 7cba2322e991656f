"""A closed day's alerts, from its accepted quotes and those of the days before."""

import datetime as dt

from msgspec import Struct, field
from msgspec.structs import replace

from curvestream.markets.market import Market
from curvestream.models.alarm import Alarm, Statistic
from curvestream.models.breaks.events import LastAlarm, detect
from curvestream.models.breaks.evidence import evidence_for
from curvestream.models.breaks.misfit import Misfit, watch_fit
from curvestream.models.breaks.moves import LastQuotes, compare
from curvestream.models.breaks.recent_moves import RecentMoves
from curvestream.models.day_curve import DayCurve
from curvestream.models.factor_families import NELSON_SIEGEL, SVENSSON

# Quotes further apart than this are not compared: the move says nothing about any one day.
_LONGEST_GAP_DAYS = 30

_FAMILIES = {"ns": NELSON_SIEGEL, "dns": NELSON_SIEGEL, "nss": SVENSSON, "dnss": SVENSSON}


class WatchState(Struct, frozen=True, eq=False):
    date: dt.date
    basis: str
    last_quotes: LastQuotes = field(name="held")
    recent: RecentMoves = field(name="tape")
    last_alarm: LastAlarm = field(name="event")
    misfit: Misfit | None = None


def watch(
    market: Market, state: WatchState | None, date: dt.date, elapsed_days: int, day: DayCurve
) -> tuple[WatchState, tuple[Statistic, ...], tuple[Alarm, ...]]:
    """Advance the detectors by one closed day, `elapsed_days` business days after the last."""
    basis = _basis(market)
    if state is None:
        state = WatchState(date, basis, LastQuotes(), RecentMoves.blank(), LastAlarm())
    elif state.basis != basis or elapsed_days > _LONGEST_GAP_DAYS:
        state = replace(state, last_quotes=LastQuotes(), last_alarm=LastAlarm())

    rolled_years = market.years_to(state.date, [date]).item()
    last_quotes, anchors_bp, moves_bp = compare(state.last_quotes, day, rolled_years)
    recent = state.recent.extended(date, elapsed_days, anchors_bp, moves_bp)
    recent, last_alarm, statistics, alarm = detect(
        recent, state.last_alarm, market.false_alarms_per_year
    )

    alarms = []
    if alarm:
        alarms.append(replace(alarm, evidence=evidence_for(alarm, recent)))
    misfit = None
    if market.filters:
        misfit, alarm = watch_fit(
            state.misfit, _FAMILIES[market.family], date, day.observed_years, day.observed_zero_pct
        )
        statistics.append(misfit.statistic)
        alarms += [alarm] if alarm else []
    state = WatchState(date, basis, last_quotes, recent, last_alarm, misfit)
    return state, tuple(statistics), tuple(alarms)


def _basis(market: Market) -> str:
    """The settings that can shift the observed rates with no move in the market."""
    method = "" if market.kind.fitting == "exact" else market.curve
    return f"{market.quoting} {market.day_count} {method}"
