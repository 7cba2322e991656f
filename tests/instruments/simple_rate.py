"""All that a new instrument takes, but for its line in the table."""

import numpy as np

from curvestream.instruments.instrument import Instrument


class SimpleRate(Instrument, frozen=True):
    """A deposit that pays simple interest at its end."""

    def quoted_pct(self, curve, years):
        years = np.maximum(years, 1e-6)
        return 100 * (1 / curve.discount(years) - 1) / years

    def zero_pct(self, years, rates_pct):
        return 100 * np.log1p(rates_pct / 100 * years) / years
