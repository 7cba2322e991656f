"""The methods that fit a curve to prices. Only the default is imported until another is used."""

from collections.abc import Callable

from msgspec import Struct

from curvestream.models.bonds.panel import BondPanel
from curvestream.models.bonds.spline import SplineFit
from curvestream.models.zero_curve import ZeroCurve
lazy from curvestream.models.bonds.kernel import kernel_curve
lazy from curvestream.models.bonds.svensson import svensson_curve


class BondMethodInputs(Struct, frozen=True, eq=False):
    """The day's pilot spline and, for the methods that pool days, the panel and its settings."""

    pilot: SplineFit
    panel: BondPanel | None = None
    monotone: bool = False
    bandwidth: float | None = None


class BondMethod(Struct, frozen=True):
    """`estimate` gives a curve from settlement, with the standard errors of its zero rates."""

    estimate: Callable[[BondMethodInputs], ZeroCurve]
    pools_days: bool = False


def _svensson(inputs: BondMethodInputs) -> ZeroCurve:
    return svensson_curve(inputs.pilot)


def _kernel(exponential: bool) -> BondMethod:
    def estimate(inputs: BondMethodInputs) -> ZeroCurve:
        if inputs.panel is None:
            return inputs.pilot.curve
        return kernel_curve(
            inputs.panel,
            inputs.pilot.curve,
            exponential=exponential,
            monotone=inputs.monotone,
            bandwidth=inputs.bandwidth,
        )

    return BondMethod(estimate, pools_days=True)


METHODS = {
    "spline": BondMethod(lambda inputs: inputs.pilot.curve),
    "svensson": BondMethod(_svensson),
    "local-exponential": _kernel(exponential=True),
    "local-constant": _kernel(exponential=False),
}
