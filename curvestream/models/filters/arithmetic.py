"""What the filters' kernels are built from, chiefly an exponential that vectorises.

The C library's `exp` is a call, which keeps a loop scalar. This one is plain arithmetic in a fixed
order, so it runs four lanes at a time and its bits do not depend on where it was inlined.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import float64
from numba.extending import intrinsic

from curvestream.models.jit import subkernel

_LOG2_E = 1.4426950408889634
_LOG_2 = 0.6931471805599453
# Adding this rounds to a whole number, and leaves that plus the exponent's bias in the low bits.
_ROUNDER = 1.5 * 2.0**52 + 1023


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c in one instruction where there is one, with none of fastmath's other liberties."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        double = values[0].type
        kind = ir.FunctionType(double, [double] * 3)
        return builder.call(
            builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), values
        )

    return float64(float64, float64, float64), emit


fma: Callable[[float, float, float], float] = intrinsic(_multiply_add)


@subkernel
def exp(x: float) -> float:
    """e^x = 2^n e^r for x up to 700, good to 13 digits: Taylor's series in Estrin's order."""
    x = max(x, -700.0)
    rounded = fma(x, _LOG2_E, _ROUNDER)
    r = fma(_ROUNDER - rounded, _LOG_2, x)
    r2 = r * r
    r4 = r2 * r2
    low = fma(r2, fma(r, 1 / 6, 1 / 2), r)
    middle = fma(r2, fma(r, 1 / 5040, 1 / 720), fma(r, 1 / 120, 1 / 24))
    high = fma(r2, fma(r, 1 / 39916800, 1 / 3628800), fma(r, 1 / 362880, 1 / 40320))
    power = np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)
    return fma(power, fma(r4, fma(r4, high, middle), low), power)
