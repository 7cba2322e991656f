"""A market's filters, advanced by one closed day."""

import datetime as dt
import hashlib

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from curvestream.markets.market import Market
from curvestream.models.alarm import Alarm
from curvestream.models.breaks.moves import ANCHOR_YEARS
from curvestream.models.day_curve import DayCurve
from curvestream.models.filter_day import FilterDay
from curvestream.models.filters.calibration import Calibration, parameters_for
from curvestream.models.filters.curve_factors import factors_of, held_to
from curvestream.models.filters.families import FAMILIES
from curvestream.models.filters.steps import FilterOptions
from curvestream.models.filters.tracking import FilterInputs, Tracker, track


class FilterStates(Struct, frozen=True, eq=False):
    family: str
    fingerprint: int  # of the calibration that the trackers ran under
    trackers: tuple[Tracker, ...]


def advance_filters(
    market: Market,
    calibration: Calibration | None,
    states: FilterStates | None,
    date: dt.date,
    elapsed_days: int,
    day: DayCurve,
) -> tuple[FilterStates, tuple[FilterDay, ...]]:
    """One result for each of the market's filters. A new family or calibration starts them cold."""
    parameters = parameters_for(market.family, calibration)
    model = market.family, parameters.fingerprint
    carried = states.trackers if states and (states.family, states.fingerprint) == model else ()
    trackers = {tracker.filter: tracker for tracker in carried}

    today = FilterInputs(parameters, elapsed_days, day.observed_years, day.observed_zero_pct)
    options = filter_options(market)
    seed = int.from_bytes(hashlib.blake2b(f"{market.name} {date}".encode(), digest_size=8).digest())
    with np.errstate(all="ignore"):  # a filter that overflows is restarted
        steps = [track(name, trackers.get(name), today, options, seed) for name in market.filters]
    after, results, years = [], [], day.observed_years
    anchors_pct = np.interp(ANCHOR_YEARS, day.curve.years, day.curve.zero_pct)  # they are nodes
    quoted = factors_of(anchors_pct, years[0], years[-1])
    for tracker, result in steps:
        assert result.curve_factors is not None
        misses = trackers.get(tracker.filter, tracker).misses
        read, misses = held_to(result.curve_factors, quoted, misses)
        after.append(replace(tracker, misses=misses))
        results.append(replace(result, curve_factors=read))
    return FilterStates(*model, tuple(after)), tuple(results)


def with_evidence(alarms: tuple[Alarm, ...], states: tuple[FilterDay, ...]) -> tuple[Alarm, ...]:
    """The alarms with the particle filter's view of their day, to the digits that it can tell."""
    for day in states if alarms else ():
        if day.volatility is not None and day.jump_probability is not None:
            volatility, chance = round(day.volatility, 1), round(day.jump_probability, 2)
            return tuple(replace(a, volatility=volatility, jump_probability=chance) for a in alarms)
    return alarms


def filter_options(market: Market) -> FilterOptions:
    return FilterOptions(
        len(FAMILIES[market.family].moving), market.sigma_weights, market.particles
    )
