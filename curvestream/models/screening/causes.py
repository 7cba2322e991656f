"""The faults that can explain a quote: each gives the rate that was meant."""

import math

from curvestream.models.jit import subkernel
from curvestream.models.screening.records import OUTLIER, SLIP, UNIT, ZEROS, Records

# What a slipped sign or decimal point, or another unit, multiplies a quote by.
FACTORS = (-1.0, 1e-4, 1e-3, 0.01, 0.1, 10.0, 100.0, 1e3, 1e4)
# A fault explains a quote if undoing it leaves under this share of the error, and no more
# than some standard errors and the rounding of a number with two decimals.
LEAVES = 0.25
_MEANT_ERRORS, _ROUNDING = 4.0, 0.006
# Student's t for a day's misses.
_FREEDOM = 4.0
_LEAST_REPEAT_SHARE = 0.02
# Repeats that are this surprising make a quote no witness, and teach little.
SUSPECT_SURPRISE = 4.0
FLOOR_PCT = 0.06


@subkernel
def rate_of(value: float, own: Records) -> float:
    """The instrument's rate had it been quoted at `value`. For a bond, to first order."""
    return float(own.good_pct + (value - own.good_value) / own.value_per_pct)


@subkernel
def explain(quote: Records, own: Records, expected_pct: float, stderr: float) -> int:
    """Why a quote would be so far from what was expected, if it is wrong."""
    if quote.value == 0:
        return ZEROS
    error = abs(rate_of(quote.value, own) - expected_pct)
    for factor in FACTORS:
        rounding = _ROUNDING / abs(factor * own.value_per_pct)
        meant = abs(rate_of(quote.value / factor, own) - expected_pct)
        if meant < min(LEAVES * error, _MEANT_ERRORS * stderr + rounding):
            return SLIP
    slipped = own.cause == SLIP or own.cause == UNIT
    if slipped and abs(quote.value - own.last_value) < abs(quote.value - own.good_value) / 2:
        return SLIP
    return OUTLIER


@subkernel
def repeat_surprise(quote: Records, own: Records, days: float) -> float:
    """Minus the log of the chance that a quote stays as it is while its neighbours move."""
    variance = max(own.slow_variance, own.fast_variance) * days + (quote.least_pct / 2) ** 2
    square = (quote.expected_pct - own.level_pct) ** 2 / (variance + own.tick_pct**2 / 4)
    unlikely = (_FREEDOM + 1) / 2 * math.log1p(square / _FREEDOM)
    share = max(own.repeat_share, _LEAST_REPEAT_SHARE)
    return float(unlikely * (1 - share) - math.log(share))


@subkernel
def is_at_floor(today: Records, i: int) -> bool:
    """Whether a rate is at zero with the one before it, where it may stay whatever others do."""
    return bool(max(abs(today[i].rate_pct), abs(today[max(i - 1, 0)].rate_pct)) < FLOOR_PCT)


@subkernel
def stands(quote: Records, own: Records) -> bool:
    """Whether a quote is about as far from what was expected as when it was last set aside."""
    return bool(0.5 < (quote.rate_pct - quote.expected_pct) / own.gap_pct < 2)


@subkernel
def takes_back(miss_pct: float, own: Records) -> bool:
    """Whether a miss undoes the instrument's recent ones: a bill after a debt ceiling, say."""
    return bool(abs(miss_pct + own.lately_pct) < 0.4 * abs(miss_pct))
