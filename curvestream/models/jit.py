"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, cast

import numba
from numba.extending import register_jitable

# Everything in fastmath but the promise that there are no NaNs or infinities.
_FASTMATH = {"nsz", "arcp", "contract", "afn", "reassoc"}

# These kernels take microseconds. To win the GIL back after each would take longer than that.
_BRIEF = tuple(f"curvestream.models.{name}." for name in ("curves", "live", "screening"))


def _compile[F: Callable[..., Any]](function: F, **options: Any) -> F:
    options |= {"nogil": not function.__module__.startswith(_BRIEF), "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # numba found no folder that it can write its cache to
        return cast(F, numba.njit(**options)(function))


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile with strict arithmetic. Long kernels release the GIL, so other threads go on."""
    return _compile(function)


def vector_kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile with arithmetic reordered so that loops and sums vectorise."""
    return _compile(function, fastmath=_FASTMATH)


def inline_kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile into each caller, where it takes on the caller's arithmetic."""
    return _compile(function, inline="always")


def subkernel[F: Callable[..., Any]](function: F) -> F:
    """Code that only kernels call. With no entry for Python, it compiles in half the time."""
    return cast(F, register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function))
