"""`curvestream.fit`: one curve through one day's rates."""

import datetime as dt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from curvestream.arrays import Floats
from curvestream.errors import InputError
from curvestream.models.curves.fitted_curve import FittedCurve, Rate
from curvestream.models.curves.knots import merge_ties
from curvestream.models.curves.methods import method_named


class Curve:
    """A fitted curve. Call it with a maturity in years, or an array of them, for rates in percent.

    `params` holds the method's parameters by name, and `rmse_bp` its error on the rates given.
    """

    def __init__(self, method: str, shape: FittedCurve, years: Floats, rates_pct: Floats) -> None:
        self.method, self._shape, self._fitted_to = method, shape, (years, rates_pct)
        errors = shape.zero(years) - rates_pct
        self.rmse_bp = 100 * float(np.sqrt(errors @ errors / len(errors)))
        self.params = {name: float(value) for name, value in shape.params.items()}

    def __call__(self, years: ArrayLike) -> Any:
        return _read(self._shape.zero, years)

    def forward(self, years: ArrayLike) -> Any:
        """Instantaneous forward rates, taking the curve's rates as continuous zero rates."""
        return _read(self._shape.forward, years)

    def discount(self, years: ArrayLike) -> Any:
        """Discount factors, taking the curve's rates as continuous zero rates."""
        return _read(self._shape.discount, years)

    def __reduce__(self) -> tuple[Any, ...]:
        # A method's result is a closure, which does not pickle. Fitting again gives the same.
        return fit, (*self._fitted_to, self.method)

    def __repr__(self) -> str:
        params = "".join(f", {name}={value:.6g}" for name, value in self.params.items())
        return f"Curve({self.method!r}{params}, rmse_bp={self.rmse_bp:.3g})"


def fit(years: ArrayLike, rates: ArrayLike, method: str = "tracked") -> Curve:
    """Fit a curve to rates in percent at maturities in years.

    The maturities may come in any order. A rate that is NaN is left out, and rates of nearly equal
    maturity are averaged. With no earlier days to go by, `tracked` is its spline alone.

    Args:
        method: "tracked", "linear", "flat-forward", "pchip" or "monotone-convex", which pass
            through the rates; "polynomial", "mcculloch", "smoothing-spline", "kernel", "kernel-cv"
            or "loess", which smooth them; or a formula: "nelson-siegel-fixed", "nelson-siegel",
            "bliss", "svensson" or "five-factor".

    Reference: Stivali (2023), chapter 2; Hagan and West (2006) for the interpolators.

    >>> round(fit([1, 2, 5, 10], [3.0, 3.2, 3.5, 3.6], method="linear")(3), 2)
    3.3
    """
    chosen = method_named(method)
    maturities, quotes = _maturities(years), _numbers(rates, "rates")
    if maturities.ndim != 1 or maturities.shape != quotes.shape:
        raise InputError(
            "years and rates must be two lists of equal length, "
            f"not of shapes {maturities.shape} and {quotes.shape}"
        )
    if (np.abs(quotes) > 1e9).any():
        raise InputError("rates must be finite and in percent; use NaN for a missing one")
    order = np.lexsort((quotes, maturities))
    order = order[~np.isnan(quotes[order])]
    knots, values, _ = merge_ties(maturities[order], quotes[order])
    if len(knots) < chosen.fewest_quotes:
        raise InputError(
            f"{method} needs rates at {chosen.fewest_quotes} or more distinct maturities, "
            f"and got {len(knots)}"
        )
    return Curve(method, chosen.fit(knots, values), maturities[order], quotes[order])


def _numbers(values: ArrayLike, what: str) -> Floats:
    try:
        given = np.asarray(values)
        # numpy would take a date for its count of days since 1970.
        cells = given.flat if given.dtype == object else given.flat[:1]
        if not any(isinstance(cell, np.datetime64 | np.timedelta64 | dt.date) for cell in cells):
            return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers: {error}") from None
    raise InputError(
        f"{what} must be numbers, not dates or spans of time: a fitted curve has no date of its "
        "own. A stored one, from connect(...).curve(...), takes dates"
    )


def _maturities(years: ArrayLike) -> Floats:
    maturities = _numbers(years, "years")
    if not ((maturities >= 0) & (maturities < 1e6)).all():
        raise InputError("years must be finite and 0 or more")
    return maturities


def _read(function: Rate, years: ArrayLike) -> Floats | float:
    maturities = _maturities(years)
    values = function(maturities.ravel()).reshape(maturities.shape)
    return values if maturities.ndim else float(values)
