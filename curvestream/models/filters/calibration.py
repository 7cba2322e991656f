"""A market's parameters: those that `calibrate` found, or defaults that suit any market."""

import datetime as dt
import zlib
from functools import lru_cache
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats, Ints
from curvestream.models.filters.dynamics import Dynamics
from curvestream.models.filters.families import FAMILIES

# Tuned for the filtered error on US, euro, UK, Japanese and Brazilian rates. The factors are random
# walks, and the log decays are drawn slowly back to the family's own, which keeps them apart.
_DEFAULT_PERSISTENCE = np.array([1, 1, 1, 1, 0.998, 0.998])
_DEFAULT_DAILY_SD = np.array([0.1, 0.1, 0.2, 0.2, 0.02, 0.02])
_DEFAULT_QUOTE_SD_BP = 2.0


class Calibration(Struct, frozen=True):
    """Laid out as `FACTORS` whatever the family, with a business day as the step.

    `mean` holds the log of a fixed decay too. A quote has the error of the nearest `quote_years`.
    """

    family: str
    first_date: dt.date  # of the days that it was fitted to
    last_date: dt.date
    mean: tuple[float, ...]
    transition: tuple[tuple[float, ...], ...]
    state_cov: tuple[tuple[float, ...], ...]
    quote_years: tuple[float, ...]
    quote_sd_bp: tuple[float, ...]


class FilterParameters(NamedTuple):
    """A calibration or the defaults, as arrays."""

    family: str
    dynamics: Dynamics
    quote_years: Floats
    quote_var: Floats
    fingerprint: int = 0  # tells calibrations apart; 0 for the defaults

    def quote_var_at(self, years: Floats) -> Floats:
        if len(self.quote_var) == 1:
            return self.quote_var.repeat(len(years))
        return self.quote_var[nearest(self.quote_years, years)]


def nearest(knots: Floats, years: Floats) -> Ints:
    """For each maturity, the index of the knot that is nearest in ratio."""
    return np.sqrt(knots[1:] * knots[:-1]).searchsorted(years)


@lru_cache(maxsize=1024)
def parameters_for(family: str, calibration: Calibration | None) -> FilterParameters:
    """A calibration of another family is ignored."""
    if calibration is None or calibration.family != family:
        return _defaults(family)
    matrices = calibration.mean, calibration.transition, calibration.state_cov
    return FilterParameters(
        family,
        Dynamics(*(np.array(matrix, dtype=float) for matrix in matrices)),
        np.array(calibration.quote_years, dtype=float),
        (np.array(calibration.quote_sd_bp) / 100) ** 2,
        fingerprint=1 + zlib.crc32(msgspec.msgpack.encode(calibration)),
    )


def _defaults(family: str) -> FilterParameters:
    moving = np.isin(np.arange(6), FAMILIES[family].moving)
    dynamics = Dynamics(
        mean=np.array([0, 0, 0, 0, *np.log(FAMILIES[family].decays)]),
        transition=np.diag(_DEFAULT_PERSISTENCE * moving),
        state_cov=np.diag(_DEFAULT_DAILY_SD**2 * moving),
    )
    return FilterParameters(
        family, dynamics, np.ones(1), np.array([(_DEFAULT_QUOTE_SD_BP / 100) ** 2])
    )
