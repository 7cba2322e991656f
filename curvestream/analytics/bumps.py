"""A stored curve with one quote, or every quote, raised by a basis point.

The quotes are read back off the stored curve, so a curve of the past needs no quotes of the past.
The market's method builds a curve from them with and without the bump, and the difference is laid
on the stored curve. A market of bonds has too many quotes for that, and is bumped at key rates.
"""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.conventions.usual_tenors import usual_years
from curvestream.instruments.quote import Quote
from curvestream.messages.results import PublishedCurve
lazy from curvestream.engine.knot_curve import curve_through  # loads the kernels
lazy from curvestream.engine.rate_curve import is_grid  # loads the kernels

BUMP_PCT = 0.01

_SAME_YEARS = 1e-6
_NOISE = 1e-5  # of a position's buckets: about what the solver's tolerance leaves in an empty one


class Ladder(Struct, frozen=True, eq=False):
    """What risk is reported by: quotes or key rates, by rising term."""

    labels: Sequence[str]
    terms: Floats
    last_years: float  # of the longest quote


def ladder_of(
    published: PublishedCurve, quotes: Sequence[Quote], awaited: Sequence[Quote] = ()
) -> Ladder:
    """The curve's own quotes, those set aside among them. `quotes` are the day's as stored now.

    `awaited` are those that an open day may still get: without them, the first instrument to be
    quoted would take all the risk.
    """
    day, instrument = published.day, published.instrument
    if instrument.fitting != "exact":
        keys = usual_years(*(("40Y", "50Y") if day.observed_years[-1] > 30 else ()))
        last_years = max([day.observed_years[-1], *instrument.years(quotes)])
        return Ladder(list(keys), np.array([*keys.values()]), float(last_years))
    set_aside = [_named(outlier.instrument) for outlier in day.set_aside]
    awaited = [q for q in awaited if q.maturity is None or q.maturity > published.date]
    known = [*awaited, *quotes, *set_aside]
    labels = dict(zip(instrument.terms(known), (quote.instrument for quote in known), strict=True))
    terms = day.observed_years
    if quotes and is_grid(terms):  # too many quotes for the curve to have kept their terms
        terms = np.array(instrument.terms(quotes))
        terms = terms[(day.observed_years[0] <= terms) & (terms <= day.observed_years[-1])]
    terms = np.union1d(terms, instrument.terms(set_aside))
    last_years = float(instrument.placed(terms).max())
    terms = np.union1d(terms, instrument.terms(awaited))
    terms = terms[np.diff(terms, prepend=-1.0) > _SAME_YEARS]
    names = [labels.get(term) or _label(published, term) for term in terms.tolist()]
    return Ladder(names, terms, last_years)


def bumped_discounts(
    published: PublishedCurve, ladder: Ladder, years: Floats, each: bool
) -> Iterator[Floats]:
    """With everything on the ladder raised; then, if `each`, with one entry raised at a time."""
    stored, instrument = published.day.curve.discount(years), published.instrument
    count = len(ladder.terms)
    moves_pct = BUMP_PCT * np.vstack([np.ones(count), np.eye(count if each else 0, count)])
    if instrument.fitting != "exact":
        # Ho's (1992) key rates: a zero rate's move is linear between keys, and flat beyond them.
        for move in moves_pct:
            yield stored * np.exp(np.interp(years, ladder.terms, move) * years / -100)
        return
    method, rates_pct = published.conventions.curve, published.rates_pct(ladder.terms)
    rebuilt = curve_through(instrument, method, ladder.terms, rates_pct).discount(years)
    to_stored = stored / np.maximum(rebuilt, 1e-300)
    for move in moves_pct:
        bumped = curve_through(instrument, method, ladder.terms, rates_pct + move)
        yield to_stored * bumped.discount(years)


def summing_to(dv01: Floats, buckets: Floats) -> Floats:
    """Each position's row of buckets, with what they leave of its DV01 shared out by size.

    One bump after another does not quite add up to all at once, since values are convex.
    """
    is_noise = np.abs(buckets) < _NOISE * np.abs(buckets).sum(axis=1, keepdims=True)
    buckets = np.where(is_noise, 0.0, buckets)
    size = np.abs(buckets)
    share = size / np.maximum(size.sum(axis=1, keepdims=True), 1e-300)
    return np.asarray(buckets + share * (dv01 - buckets.sum(axis=1))[:, None])


def _named(instrument: str) -> Quote:
    with suppress(ValueError):
        return Quote(maturity=dt.date.fromisoformat(instrument))
    return Quote(instrument)


def _label(published: PublishedCurve, term: float) -> str:
    """For a quote that is no longer stored: its tenor, or else its date."""
    instrument = published.instrument
    for unit, per_year in ("Y", 1), ("M", 12), ("W", 365 / 7):
        if term > 0 and abs(term * per_year - round(term * per_year)) < _SAME_YEARS:
            return f"{round(term * per_year)}{unit}"
    if term < 1.01 / 365:
        return "ON"
    near = published.date + dt.timedelta(days=round(term * 365))
    dates = [near + dt.timedelta(days=days) for days in range(250, -250, -1)]
    terms = np.array(instrument.terms([Quote(maturity=date) for date in dates]))
    return str(dates[np.abs(terms - term).argmin()])
