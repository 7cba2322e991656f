"""The first half of a bond market's day, the same for every method: which prices to believe."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Bools, Ints
from curvestream.engine.bond_memory import NO_BONDS, BondMemory, PastDay
from curvestream.instruments.bond_day import BondDay, bond_day
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market
from curvestream.models.bonds import basis
from curvestream.models.bonds.bands import dated
from curvestream.models.bonds.priced import PricedBonds
from curvestream.models.bonds.prior import prior
from curvestream.models.bonds.screening import possible, screen
from curvestream.models.bonds.spline import SplineFit, fit_spline
from curvestream.models.zero_curve import ZeroCurve

_SHORT_RATE = basis.growth_matrix(np.array([0.25]))[0] / 0.25  # three months, as in the paper


class ScreenedDay(Struct, frozen=True, eq=False):
    """`accepted` and `wrong` are places among `ids` and in `day`; `bonds` are the accepted."""

    date: dt.date
    ids: list[str]
    day: BondDay
    accepted: Ints
    wrong: Ints
    bonds: PricedBonds
    pilot: SplineFit
    memory: BondMemory

    @property
    def short_rate_pct(self) -> float:
        return float(_SHORT_RATE @ self.pilot.state.forward)

    def as_past(self) -> PastDay:
        kept, day = self.accepted, self.day
        ids = tuple(self.ids[at] for at in kept)
        terms, price = day.terms[kept], day.clean_price[kept]
        weight = self.pilot.weight / (0.01 * self.pilot.duration * self.bonds.dirty_price) ** 2
        return PastDay(
            self.date, ids, terms, price, weight, self.pilot.state.noise_pct, self.short_rate_pct
        )

    def dated(self, curve: ZeroCurve) -> ZeroCurve:
        """A method's curve, which starts at settlement, counted from the day's date."""
        return dated(curve, self.day.settlement_years, self.day.payment_years.max())


def screen_day(
    market: Market,
    memory: BondMemory | None,
    last_date: dt.date | None,
    date: dt.date,
    quotes: Sequence[Quote],
) -> ScreenedDay | None:
    """Fit the pilot spline to all but the wrong prices. None if there is nothing to fit to."""
    live, day = bond_day(market, date, quotes)
    issued = day.issued
    bonds = day.priced()[issued]
    if not len(bonds) or (memory is None and not possible(bonds).any()):
        return None
    ids = [quote.instrument for quote in live]
    issued_ids = [ids[at] for at in issued]
    shape, ledger = (memory.shape, memory.ledger) if memory else (None, NO_BONDS)
    days_since = max((date - last_date).days, 1) if last_date else 1
    history = ledger.history(issued_ids)
    confirmed = np.array([quote.confirmed for quote in live])[issued]
    usual_pct = np.nan_to_num(history.usual_pct)

    def fit_to(kept: Ints, trusted: Bools) -> SplineFit:
        chosen = bonds[kept]
        expected = prior(chosen, shape, days_since)
        return fit_spline(chosen, expected, usual_pct[kept], trusted[kept])

    found = screen(bonds, history, confirmed, fit_to)
    memory = BondMemory(found.fit.state, ledger.after(date, issued_ids, history, found))
    accepted, wrong = issued[found.accepted], issued[found.wrong]
    return ScreenedDay(date, ids, day, accepted, wrong, bonds[found.accepted], found.fit, memory)
