"""What a bond market carries from one closed day to the next."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.instruments.bond_day import BondDay
from curvestream.markets.market import Market
from curvestream.models.bonds.cash_flows import BondTerms
from curvestream.models.bonds.newcomers import PastMisses, Screened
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
    """How far each bond lay off the curve when it was last accepted, and when last quoted."""

    ids: tuple[str, ...]
    entries: Floats  # rows: those two misses in percent, and the ordinal of the last quote

    def history(self, ids: Sequence[str]) -> PastMisses:
        place = dict(zip(self.ids, range(len(self.ids)), strict=True))
        with_unknown = np.hstack([self.entries, np.full((3, 1), np.nan)])
        usual_pct, last_pct, _ = with_unknown[:, [place.get(bond, -1) for bond in ids]]
        return PastMisses(usual_pct, last_pct)

    def after(
        self, date: dt.date, ids: Sequence[str], history: PastMisses, screened: Screened
    ) -> BondMisses:
        usual_pct = history.usual_pct.copy()
        usual_pct[screened.accepted] = screened.miss_pct[screened.accepted]
        today = [usual_pct, screened.miss_pct, np.full(len(ids), date.toordinal())]
        quoted, recent = set(ids), self.entries[2] > date.toordinal() - _REMEMBERED_DAYS
        absent = [at for at, bond in enumerate(self.ids) if bond not in quoted and recent[at]]
        del absent[_MOST_ABSENT:]
        kept = tuple(self.ids[at] for at in absent)
        return BondMisses((*ids, *kept), np.hstack([today, self.entries[:, absent]]))


NO_BONDS = BondMisses((), np.empty((3, 0)))


class BondMemory(Struct, frozen=True, eq=False):
    """It is the same whatever the method, but for `recent`, which only kernel methods fill."""

    shape: SplineState
    ledger: BondMisses
    recent: tuple[PastDay, ...] = ()
