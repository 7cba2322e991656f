"""Yield curves and change-point alerts from streams of bond-market quotes.

The names in `__all__` are the public Python interface; every submodule is internal.
"""

from curvestream.errors import CurvestreamError, CurvestreamWarning, InputError, Unavailable

# Loaded on first use, so that commands that only read never pay for numba, scipy or pandas.
lazy from curvestream.client.curve import YieldCurve
lazy from curvestream.client.desk import Desk, connect
lazy from curvestream.client.reading import read
lazy from curvestream.models.breaks.break_test import break_test
lazy from curvestream.models.breaks.fit_test import fit_test
lazy from curvestream.models.curves.fit import fit
lazy from curvestream.models.filters.run import run_filter
lazy from curvestream.models.filters.state_space import StateSpace

__version__ = "0.3.0.dev0"

__all__ = [
    "CurvestreamError",
    "CurvestreamWarning",
    "Desk",
    "InputError",
    "StateSpace",
    "Unavailable",
    "YieldCurve",
    "break_test",
    "connect",
    "fit",
    "fit_test",
    "read",
    "run_filter",
]


def __dir__() -> list[str]:
    return __all__
