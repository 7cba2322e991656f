"""A continuously compounded zero rate, as central banks publish them."""

from curvestream.arrays import Floats
from curvestream.instruments.instrument import Instrument
from curvestream.models.quoting import Discounting


class ZeroRate(Instrument, frozen=True):
    def quoted_pct(self, curve: Discounting, years: Floats) -> Floats:
        return curve.zero(years)

    def zero_pct(self, years: Floats, rates_pct: Floats) -> Floats:
        return rates_pct
