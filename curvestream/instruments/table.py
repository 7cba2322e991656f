"""Which instrument a market's conventions name."""

import datetime as dt

from curvestream.conventions.conventions import SWAPS, Conventions
from curvestream.errors import UnknownName
from curvestream.instruments.bond import Bond
from curvestream.instruments.future import Future
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.par_yield import ParYield
from curvestream.instruments.swap import Swap
from curvestream.instruments.zero_rate import ZeroRate

# By the market's `quoting`.
INSTRUMENTS: dict[str, type[Instrument]] = {
    "continuous": ZeroRate,
    "annual": Future,
    "par-semiannual": ParYield,
    "par-annual": ParYield,
    SWAPS: Swap,
}


def instrument_on(conventions: Conventions, date: dt.date) -> Instrument:
    if conventions.quoting not in INSTRUMENTS:
        raise UnknownName("quoting", conventions.quoting, INSTRUMENTS)
    rate = INSTRUMENTS[conventions.quoting](conventions, date)
    return Bond(conventions, date, rate) if conventions.quotes == "bonds" else rate


def instrument_kind(conventions: Conventions) -> type[Instrument]:
    """For what does not depend on the day: its methods, its columns, how it is fitted."""
    return type(instrument_on(conventions, dt.date.min))
