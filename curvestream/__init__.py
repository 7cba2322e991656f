"""Yield curves and change-point alerts from streams of bond-market quotes.

The names in `__all__` are the public Python interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from curvestream.errors import CurvestreamError, CurvestreamWarning, InputError, Unavailable

if TYPE_CHECKING:
    from curvestream.client.curve import YieldCurve
    from curvestream.client.desk import Desk, connect
    from curvestream.client.reading import read
    from curvestream.models.breaks.break_test import break_test
    from curvestream.models.breaks.fit_test import fit_test
    from curvestream.models.curves.fit import fit
    from curvestream.models.filters.run import run_filter
    from curvestream.models.filters.state_space import StateSpace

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

# Loaded on first use, so that commands that only read never pay for numba, scipy or pandas.
_HOMES = {
    "Desk": "client.desk",
    "StateSpace": "models.filters.state_space",
    "YieldCurve": "client.curve",
    "break_test": "models.breaks.break_test",
    "connect": "client.desk",
    "fit": "models.curves.fit",
    "fit_test": "models.breaks.fit_test",
    "read": "client.reading",
    "run_filter": "models.filters.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
