"""The days that a kernel estimate pools, and the weight of each."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.models.bonds.priced import PricedBonds

_RULE_OF_THUMB = 2.34  # Silverman's constant for Epanechnikov's kernel


class PanelDay(Struct, frozen=True, eq=False):
    number: int  # of business days from some origin
    ids: tuple[str, ...]
    bonds: PricedBonds
    weight: Floats  # the inverse variance of each bond's price
    noise_pct: float  # the scale of those variances on this day
    covariates: Floats


class BondPanel(Struct, frozen=True, eq=False):
    """Days in order, each with its kernel weight, which is 1 for the day that is estimated."""

    days: tuple[PanelDay, ...]
    weights: Floats


def epanechnikov(distance: Floats) -> Floats:
    return np.maximum(1 - distance**2, 0)


def panel_around(day: PanelDay, days: Sequence[PanelDay], smoothing_days: float) -> BondPanel:
    """A product kernel in time and the covariates. It is one-sided if `days` end at `day`."""
    near = [other for other in days if abs(other.number - day.number) < smoothing_days]
    lags = np.array([other.number - day.number for other in near])
    covariates = np.array([other.covariates for other in near])
    weights = epanechnikov(lags / smoothing_days) * covariate_kernel(covariates, day.covariates)
    return BondPanel(
        tuple(d for d, w in zip(near, weights, strict=True) if w), weights[weights > 0]
    )


def covariate_kernel(covariates: Floats, at: Floats) -> Floats:
    """Each row's weight, with the rule of thumb for the bandwidths (section 6.2)."""
    count, kinds = covariates.shape
    widths = _RULE_OF_THUMB * covariates.std(axis=0) * count ** (-1 / (4 + kinds))
    return np.asarray(epanechnikov((covariates - at) / np.maximum(widths, 1e-12)).prod(axis=1))
