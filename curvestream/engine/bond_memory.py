"""What a bond market carries from one closed day to the next."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.instruments.bond_day import BondDay
from curvestream.markets.market import Market
from curvestream.models.bonds.cash_flows import BondTerms
from curvestream.models.bonds.panel import PanelDay
from curvestream.models.bonds.prior import SplineState

# A bond that has not been quoted for this long is forgotten.
_REMEMBERED_DAYS = 35
_MOST_ABSENT = 5000


class PastDay(Struct, frozen=True, eq=False):
    """A day's accepted bonds, for the methods that smooth over time."""

    date: dt.date
    ids: tuple[str, ...]
    terms: BondTerms
    clean_price: Floats
    weight: Floats  # the inverse variance of each price
    noise_pct: float
    short_rate_pct: float

    def in_panel(self, market: Market, series: Sequence[float] = ()) -> PanelDay:
        """`series` are the day's values of covariates that the user gives."""
        bonds = BondDay.of(market, self.date, self.terms, self.clean_price).priced()
        covariates = [*series, self.short_rate_pct] if market.covariate == "short-rate" else series
        number = market.day_number(self.date)
        return PanelDay(
            number, self.ids, bonds, self.weight, self.noise_pct, np.array(covariates, float)
        )


class BondMisses(Struct, frozen=True, eq=False):
    """How far each bond lay off the curve of the others when it was last accepted."""

    ids: tuple[str, ...]
    entries: Floats  # rows: that miss in percent, and the ordinal of the last quote

    def usual_pct(self, ids: Sequence[str]) -> Floats:
        """NaN for a new bond."""
        place = dict(zip(self.ids, range(len(self.ids)), strict=True))
        return np.append(self.entries[0], np.nan)[[place.get(bond, -1) for bond in ids]]

    def after(self, date: dt.date, ids: Sequence[str], usual_pct: Floats) -> BondMisses:
        today = np.array([usual_pct, np.full(len(ids), date.toordinal())])
        quoted, recent = set(ids), self.entries[1] > date.toordinal() - _REMEMBERED_DAYS
        absent = [at for at, bond in enumerate(self.ids) if bond not in quoted and recent[at]]
        del absent[_MOST_ABSENT:]
        kept = tuple(self.ids[at] for at in absent)
        return BondMisses((*ids, *kept), np.hstack([today, self.entries[:, absent]]))


NO_BONDS = BondMisses((), np.empty((2, 0)))


class BondMemory(Struct, frozen=True, eq=False):
    """It is the same whatever the method, but for `recent`, which only kernel methods fill."""

    shape: SplineState
    ledger: BondMisses
    recent: tuple[PastDay, ...] = ()
