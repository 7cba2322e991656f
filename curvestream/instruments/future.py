"""One payment, quoted as an annually compounded rate: Brazil's DI1 future, or a zero rate."""

import numpy as np

from curvestream.arrays import Floats
from curvestream.instruments.instrument import Instrument
from curvestream.models.quoting import Discounting


class Future(Instrument, frozen=True):
    @property
    def compounding_years(self) -> float:
        return 1.0

    def quoted_pct(self, curve: Discounting, years: Floats) -> Floats:
        return 100 * np.expm1(curve.zero(years) / 100)

    def zero_pct(self, years: Floats, rates_pct: Floats) -> Floats:
        return 100 * np.log1p(rates_pct / 100)
