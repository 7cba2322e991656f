"""A closed day as the filters and the forecasts see it."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

from curvestream.arrays import Floats


class ObservedDay(NamedTuple):
    """The accepted quotes, as continuous zero rates by rising maturity."""

    date: dt.date
    elapsed_days: int  # business days since the day before it
    years: Floats
    zero_pct: Floats


type ObservedDays = Sequence[ObservedDay]
