"""The table of methods. A new one is a file, a line here, and its name in `names.py`."""

from collections.abc import Callable
from importlib import import_module
from typing import TypeAlias, cast

from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.errors import UnknownName
from curvestream.models.curves.shape import Shape

Fit: TypeAlias = Callable[[Floats, Floats], Shape]


class Method(Struct, frozen=True):
    home: str  # imported on first use: some need scipy, which the daily job does without
    fewest_quotes: int
    interpolates: bool = False  # it passes through every quote

    @property
    def fit(self) -> Fit:
        module, name = self.home.split(":")
        return cast(Fit, getattr(import_module(f"{__package__}.{module}"), name))


METHODS = {
    "tracked": Method("root_spline:root_spline", 1, interpolates=True),  # with nothing remembered
    "linear": Method("linear:linear", 1, interpolates=True),
    "flat-forward": Method("flat_forward:flat_forward", 2, interpolates=True),
    "pchip": Method("pchip:pchip", 2, interpolates=True),
    "monotone-convex": Method("monotone_convex:monotone_convex", 2, interpolates=True),
    "polynomial": Method("polynomial:polynomial", 2),
    "mcculloch": Method("mcculloch:mcculloch", 2),
    "smoothing-spline": Method("smoothing_spline:smoothing_spline", 3),
    "kernel": Method("kernel_regression:kernel_fixed", 2),
    "kernel-cv": Method("kernel_regression:kernel_cv", 3),
    "loess": Method("loess:loess", 3),
    "nelson-siegel-fixed": Method("nelson_siegel:nelson_siegel_fixed", 3),
    "nelson-siegel": Method("nelson_siegel:nelson_siegel", 4),
    "bliss": Method("nelson_siegel:bliss", 5),
    "svensson": Method("nelson_siegel:svensson", 6),
    "five-factor": Method("nelson_siegel:five_factor", 7),
}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise UnknownName("method", str(name), METHODS)
    return METHODS[name]
