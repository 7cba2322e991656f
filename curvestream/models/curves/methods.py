"""The table of methods. A new one is a file and a line here. Reading it imports no method."""

from collections.abc import Callable
from importlib import import_module
from typing import cast

from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.errors import UnknownName
lazy from curvestream.models.curves.fitted_curve import FittedCurve

type Fit = Callable[[Floats, Floats], FittedCurve]
TRACKED = "tracked"


class CurveMethod(Struct, frozen=True):
    home: str  # imported on first use: some need scipy, which the daily job does without
    fewest_quotes: int
    interpolates: bool = False  # it passes through every quote

    @property
    def fit(self) -> Fit:
        module, name = self.home.split(":")
        return cast(Fit, getattr(import_module(f"{__package__}.{module}"), name))


METHODS = {
    TRACKED: CurveMethod("tracked:single_day", 1, interpolates=True),
    "linear": CurveMethod("linear:linear", 1, interpolates=True),
    "flat-forward": CurveMethod("flat_forward:flat_forward", 2, interpolates=True),
    "pchip": CurveMethod("pchip:pchip", 2, interpolates=True),
    "monotone-convex": CurveMethod("monotone_convex:monotone_convex", 2, interpolates=True),
    "polynomial": CurveMethod("polynomial:polynomial", 2),
    "mcculloch": CurveMethod("mcculloch:mcculloch", 2),
    "smoothing-spline": CurveMethod("smoothing_spline:smoothing_spline", 3),
    "kernel": CurveMethod("kernel_regression:kernel_fixed", 2),
    "kernel-cv": CurveMethod("kernel_regression:kernel_cv", 3),
    "loess": CurveMethod("loess:loess", 3),
    "nelson-siegel-fixed": CurveMethod("nelson_siegel:nelson_siegel_fixed", 3),
    "nelson-siegel": CurveMethod("nelson_siegel:nelson_siegel", 4),
    "bliss": CurveMethod("nelson_siegel:bliss", 5),
    "svensson": CurveMethod("nelson_siegel:svensson", 6),
    "five-factor": CurveMethod("nelson_siegel:five_factor", 7),
}


METHOD_NAMES = tuple(METHODS)


def method_named(name: str) -> CurveMethod:
    if name not in METHODS:
        raise UnknownName("method", str(name), METHODS)
    return METHODS[name]
