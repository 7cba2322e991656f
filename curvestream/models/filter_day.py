"""What one filter makes of one day."""

from typing import NamedTuple

from msgspec import Struct

from curvestream.arrays import Floats

FACTORS = ("level", "slope", "curvature1", "curvature2", "log_lambda1", "log_lambda2")


class CurveFactors(NamedTuple):
    """The alerts' series of these names, read off a filter's curve. None beyond the quotes."""

    curve_level_pct: float | None
    curve_slope_bp: float | None
    curve_curvature_bp: float | None
    curve_level_pct_stderr: float | None
    curve_slope_bp_stderr: float | None
    curve_curvature_bp_stderr: float | None


class FilterDay(Struct, frozen=True, eq=False):
    """The filtered state, laid out as `FACTORS` whatever the family.

    A factor that the family lacks is NaN, with zeros in `cov`; a fixed decay has no variance.
    """

    filter: str
    family: str
    factors: Floats
    cov: Floats  # 6 by 6
    quote_sd_bp: float  # the error of a quote around the family's curve
    rmse_bp: float  # observed against filtered
    log_likelihood: float  # of this day's observations
    ess: float | None = None  # the particle filter's effective sample size
    restarted: bool = False
    curve_factors: CurveFactors | None = None
    # The particle filter alone has these.
    volatility: float | None = None  # 1 is the market's usual
    jump_probability: float | None = None
