"""What `run_filter` returns."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from curvestream.arrays import Floats
from curvestream.errors import InputError
from curvestream.models.filters.families import FAMILIES, zero_pct
from curvestream.models.filters.kalman import FilterPath
from curvestream.models.filters.smoother import smooth
from curvestream.models.filters.state_space import StateSpace, embedded


@dataclass(frozen=True, eq=False, repr=False)
class FilterResult:
    """A filter's run, with a row for each row of the frame."""

    model: StateSpace
    _dates: pd.Index
    _columns: pd.Index
    _track: FilterPath
    _ess: Floats | None = None
    _is_smoothed: bool = False

    @property
    def states(self) -> pd.DataFrame:
        """The means: dates by states."""
        means = self._track.means[:, self._moving]
        return pd.DataFrame(means, self._dates, list(self.model.names), copy=False)

    @property
    def covariances(self) -> Floats:
        """Dates by states by states."""
        return self._track.covs[:, self._moving][:, :, self._moving]

    @property
    def innovations(self) -> pd.DataFrame:
        """Each quote less its prediction from the days before; NaN where there is no quote."""
        return pd.DataFrame(self._track.innovations, self._dates, self._columns)

    @property
    def log_likelihood(self) -> float:
        return float(self._track.log_likelihoods.sum())

    @property
    def ess(self) -> pd.Series[float] | None:
        """The particle filter's effective sample size."""
        return None if self._ess is None else pd.Series(self._ess, self._dates, name="ess")

    def curves(self, years: ArrayLike | None = None) -> pd.DataFrame:
        """The states' zero rates: dates by maturities, the frame's own unless others are given."""
        columns = self._columns if years is None else pd.Index(np.atleast_1d(years))
        return pd.DataFrame(zero_pct(self._track.means, maturities(columns)), self._dates, columns)

    def smoothed(self) -> FilterResult:
        """The same run with states and covariances that use later days too."""
        if self._is_smoothed:
            return self
        means, covs = smooth(self._track.means, self._track.covs, embedded(self.model))
        return replace(self, _track=self._track._replace(means=means, covs=covs), _is_smoothed=True)

    def __repr__(self) -> str:
        days, family = len(self._dates), self.model.family
        return f"<FilterResult {family}: {days} days, log-likelihood {self.log_likelihood:.2f}>"

    @property
    def _moving(self) -> list[int]:
        return list(FAMILIES[self.model.family].moving)


def maturities(labels: pd.Index) -> Floats:
    try:
        years = np.array(labels, dtype=float)
    except TypeError, ValueError:
        shown = ", ".join(map(str, labels[:3]))
        raise InputError(f"maturities must be years, as numbers, not {shown}") from None
    if not (np.isfinite(years) & (years >= 0)).all():
        raise InputError("maturities must be years, finite and not negative")
    return years
