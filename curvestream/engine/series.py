"""The values of series on curves."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from curvestream.arrays import Floats, Ints
from curvestream.conventions.series import Series
from curvestream.instruments.instrument import Instrument
from curvestream.models.curve_stack import CurveStack


def series_pct(
    series: Sequence[Series], instrument: Instrument, stack: CurveStack, curves: Ints, dates: Ints
) -> Floats:
    """A row for each of those curves of the stack, whose `dates` are ordinals."""
    terms: dict[float, set[float]] = defaultdict(set)
    for rate in (rate for one in series for rate in one.rates):
        terms[rate.start_years].add(rate.term_years)
    rates_pct: dict[tuple[float, float], Floats] = {}
    for start, of_start in terms.items():
        rising = sorted(of_start)
        found = instrument.history_pct(stack, curves, dates, start, np.array(rising))
        rates_pct |= {(start, term): found[:, n] for n, term in enumerate(rising)}
    columns = [
        sum(
            weight * rates_pct[rate.start_years, rate.term_years]
            for weight, rate in zip(one.weights, one.rates, strict=True)
        )
        for one in series
    ]
    return np.array(columns).T
