"""A closed day's alerts, from its accepted quotes and those of the days before."""

import datetime as dt
import math

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from curvestream.engine.rate_curve import RateCurve
from curvestream.markets.market import Market
from curvestream.models.alarm import Alarm, Statistic
from curvestream.models.breaks.events import LastAlarm, detect
from curvestream.models.breaks.evidence import evidence_for
from curvestream.models.breaks.inversion import SLOPE_YEARS, Slope, between_quotes, watch_slope
from curvestream.models.breaks.misfit import Misfit, watch_fit
from curvestream.models.breaks.moves import LastQuotes, compare
from curvestream.models.breaks.quote_history import QuoteHistory
from curvestream.models.breaks.recent_moves import RecentMoves
from curvestream.models.breaks.sentences import with_largest_move
from curvestream.models.breaks.trend import Months, watch_trend
from curvestream.models.curves.day_quotes import DayQuotes
from curvestream.models.day_curve import DayCurve
from curvestream.models.factor_families import NELSON_SIEGEL, SVENSSON

# Quotes further apart than this are not compared: the move says nothing about any one day.
_LONGEST_GAP_DAYS = 30

_FAMILIES = {"ns": NELSON_SIEGEL, "dns": NELSON_SIEGEL, "nss": SVENSSON, "dnss": SVENSSON}


# A curve that ends this near to 10 years still has a 10Y.
_NEARLY_TEN_YEARS = 9.0


class WatchState(Struct, frozen=True, eq=False):
    date: dt.date
    basis: str
    last_quotes: LastQuotes = field(default_factory=LastQuotes)
    recent: RecentMoves = field(default_factory=RecentMoves.blank)
    last_alarm: LastAlarm = LastAlarm()
    history: QuoteHistory = field(default_factory=QuoteHistory.blank)
    months: Months = field(default_factory=Months.blank)
    slope: Slope = Slope()
    misfit: Misfit | None = None


def watch(
    market: Market, state: WatchState | None, date: dt.date, elapsed_days: int, day: DayCurve
) -> tuple[WatchState, tuple[Statistic, ...], tuple[Alarm, ...]]:
    """Advance the detectors by one closed day, `elapsed_days` business days after the last."""
    basis, rate = _basis(market), market.false_alarms_per_year
    if state is None:
        state = WatchState(date, basis)
    elif state.basis != basis or elapsed_days > _LONGEST_GAP_DAYS:
        state = WatchState(date, basis, recent=state.recent, slope=state.slope, misfit=state.misfit)

    rolled_years = 0.0 if day.by_tenor else market.years_to(state.date, [date]).item()
    last_quotes, anchors_bp, moves_bp = compare(state.last_quotes, day, rolled_years)
    recent = state.recent.extended(date, elapsed_days, anchors_bp, moves_bp)
    quotes = _quotes(market, date, day)
    history = state.history.extended(date, quotes.instruments, quotes.rates_pct)

    recent, last_alarm, statistics, moved = detect(recent, state.last_alarm, rate)
    if moved:
        moved = replace(with_largest_move(moved, history), evidence=evidence_for(moved, recent))
    months, statistic, trended = watch_trend(state.months, date, elapsed_days, moves_bp, rate)
    statistics.append(statistic)
    if trended:
        trended = with_largest_move(trended, history)
    slope, inverted = state.slope, None
    if ends_pct := _two_and_ten_pct(market, date, day, quotes):
        doubted = day.lone_move and bool((quotes.years[quotes.lone] > 1).any())  # bills aside
        slope, inverted = watch_slope(slope, date, *ends_pct, doubted)
    misfit = unfitted = None
    if market.filters:
        misfit, unfitted = watch_fit(
            state.misfit, _FAMILIES[market.family], date, day.observed_years, day.observed_zero_pct
        )
        statistics.append(misfit.statistic)

    state = WatchState(date, basis, last_quotes, recent, last_alarm, history, months, slope, misfit)
    return state, tuple(statistics), tuple(filter(None, (moved, trended, inverted, unfitted)))


def _quotes(market: Market, date: dt.date, day: DayCurve) -> DayQuotes:
    """In the market's convention. Bonds come and go, so the curve's tenors stand in for them."""
    if isinstance(day, RateCurve):
        return day.accepted
    years, no = day.observed_years, np.zeros(len(day.observed_years), bool)
    names = tuple(f"{12 * t:.3g}M" if t < 2 and t != 1 else f"{t:.3g}Y" for t in years.tolist())
    return DayQuotes(
        names, years, market.instrument_on(date).repriced_pct(day.curve, years), no, no
    )


def _two_and_ten_pct(
    market: Market, date: dt.date, day: DayCurve, quotes: DayQuotes
) -> tuple[float, float] | None:
    """None unless the quotes span both. The curve is read only where no quote is near."""
    two_pct, ten_pct = between_quotes(quotes.years, quotes.rates_pct)
    if math.isnan(two_pct + ten_pct):
        years = quotes.years
        if not len(years) or years[0] > SLOPE_YEARS[0] or years[-1] < _NEARLY_TEN_YEARS:
            return None
        instrument = market.instrument_on(date)
        places = instrument.placed(np.array(SLOPE_YEARS))
        two_pct, ten_pct = instrument.repriced_pct(day.curve, places).tolist()
    return two_pct, ten_pct


def _basis(market: Market) -> str:
    """The settings that can shift the observed rates with no move in the market."""
    method = "" if market.kind.fitting == "exact" else market.curve
    return f"{market.quoting} {market.day_count} {method}"
