"""An instrument by its name alone, for checks of curves that have no date."""

import datetime as dt

from curvestream.conventions.conventions import Conventions
from curvestream.instruments.table import instrument_on


def quoting(name):
    return instrument_on(Conventions(quoting=name), dt.date(2024, 1, 2))
