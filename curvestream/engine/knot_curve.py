"""A day's knots as a curve, by the market's method."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import astuple

from curvestream.arrays import Floats
from curvestream.instruments.instrument import Instrument
from curvestream.models.curves.build import interpolated, method_curve, placed_knots, spline_curve
from curvestream.models.curves.methods import TRACKED, method_named
from curvestream.models.curves.par import first_unpriceable
from curvestream.models.curves.tracked import Knots, quoted_knots
from curvestream.models.quoting import Discounting
from curvestream.models.zero_curve import ZeroCurve

# A dealer's screen interpolates over a missing quote. So do we, unless that misses the remembered
# rate's 95% band by more than this: about the spread between a swap's bid and its ask.
_GAP_PCT = 0.01


class KnotCurve(NamedTuple):
    curve: ZeroCurve
    method: str  # `tracked` if there are too few knots for the one asked for
    params: dict[str, float]
    spline: ZeroCurve  # that of `tracked`, whatever the method


def knot_curve(
    instrument: Instrument, method: str, quoted: Knots, filled: Knots, final: bool
) -> KnotCurve:
    """`filled` adds the remembered knots to the `quoted` ones. Both are by term."""
    whole = placed_knots(filled, instrument)
    spline = spline_curve(whole, instrument)
    # An open day is fitted with its gaps filled, so that its curve is whole from the first quote.
    knots = placed_knots(quoted, instrument) if final and quoted is not filled else whole
    bridged = None  # the gaps that lie between quotes
    if instrument.fills_gaps and knots is not whole and len(knots.years):
        inner = (knots.years[0] < whole.years) & (whole.years < knots.years[-1])
        bridged = inner & ~np.isin(whole.years, knots.years)
        knots = Knots(*(column[~bridged] for column in astuple(whole)))
    if method == TRACKED or len(knots.years) < method_named(method).fewest_quotes:
        return KnotCurve(spline, TRACKED, {}, spline)

    own = spline if knots is whole else spline_curve(knots, instrument)
    curve, params = method_curve(method, knots, instrument, own)
    if bridged is not None:
        apart = np.abs(instrument.quoted_pct(curve, whole.years) - whole.rates_pct)
        if (apart > _GAP_PCT + 2 * whole.stderr_pct)[bridged].any():
            curve, params = method_curve(method, whole, instrument, spline)
    return KnotCurve(curve, method, params, spline)


def unpriceable(instrument: Instrument, quoted: Knots, built: KnotCurve) -> float | None:
    """The term of the first quote that no curve through the shorter ones can reprice.

    Its coupons up to their ends are already worth more than par, say.
    """
    if not instrument.pays_coupons or len(quoted.years) < 2:
        return None
    knots = placed_knots(quoted, instrument)
    if np.allclose(instrument.repriced_pct(built.spline, knots.years), knots.rates_pct, 0, 1e-5):
        return None
    stuck = first_unpriceable(knots.years, instrument.zero_pct(knots.years, knots.rates_pct))
    if stuck is None:
        return None
    return float(
        quoted.years[np.abs(instrument.placed(quoted.years) - knots.years[stuck]).argmin()]
    )


def curve_through(
    instrument: Instrument, method: str, terms: Floats, rates_pct: Floats
) -> Discounting:
    """The curve of these rates alone, with no screening and no memory: the way to bump a quote.

    `terms` rise, and come from `instrument.terms(quotes)`.

    >>> import datetime as dt
    >>> from curvestream.markets.builtin import BUILTIN
    >>> swaps = BUILTIN["usd-sofr"].instrument_on(dt.date(2026, 7, 21))
    >>> terms, rates_pct = np.array([[1.0, 2.0], [4.07, 4.10]])
    >>> curve = curve_through(swaps, "flat-forward", terms, rates_pct + [0, 0.01])
    >>> swaps.quoted_pct(curve, swaps.placed(terms)).round(5).tolist()
    [4.07, 4.11]
    """
    knots, _ = quoted_knots(terms, rates_pct)
    placed, own = placed_knots(knots, instrument), method_named(method)
    if method != TRACKED and own.interpolates and len(placed.years) >= own.fewest_quotes:
        return interpolated(method, placed, instrument)  # in a third of the time, with no band
    return knot_curve(instrument, method, knots, knots, final=True).curve
