"""The first half of a bond market's day, the same for every method: the pilot spline."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Bools, Ints
from curvestream.engine.bond_memory import NO_BONDS, BondMemory, PastDay
from curvestream.engine.screening import ReadDay, Verdict
from curvestream.instruments.bond_day import BondDay, bond_day
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market
from curvestream.models.bonds import basis
from curvestream.models.bonds.bands import dated
from curvestream.models.bonds.newcomers import YOUNG_DAYS, fit_without_strays, possible
from curvestream.models.bonds.priced import PricedBonds
from curvestream.models.bonds.prior import prior
from curvestream.models.bonds.spline import SplineFit, fit_spline
from curvestream.models.screening.screen import day_records
from curvestream.models.zero_curve import ZeroCurve

# However calm its past, a yield's standard error in screening is at least the first of these over
# the root of its duration. The second, over its square, allows for rounded prices near maturity.
_LEAST_PCT, _LAST_WEEKS_PCT = 0.012, 0.0006
_ABSURD_PCT, _DURATION_YIELDS_PCT = 1e6, (-20, 100)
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


def read_bonds(market: Market, date: dt.date, quotes: Sequence[Quote]) -> ReadDay | None:
    """The bonds that settle as usual, for screening. None if there are none."""
    live, day = bond_day(market, date, quotes)
    issued = day.issued
    if not len(issued):
        return None
    yield_pct = np.nan_to_num(day.yield_pct, nan=_ABSURD_PCT).clip(-_ABSURD_PCT, _ABSURD_PCT)
    duration = day.flows.modified_duration(yield_pct.clip(*_DURATION_YIELDS_PCT)).clip(1e-3)
    columns = (
        (day.terms.maturity - date.toordinal()) / 365,
        yield_pct,
        day.clean_price,
        -0.01 * duration * (day.clean_price + day.flows.accrued),
        np.hypot(_LEAST_PCT / np.sqrt(duration), _LAST_WEEKS_PCT / duration**2),
        np.array([quote.confirmed for quote in live]),
    )
    ids = [quote.instrument for quote in live]
    records = day_records(*(column[issued] for column in columns))
    return ReadDay(tuple(ids[at] for at in issued), records, (ids, day))


def fit_pilot(
    memory: BondMemory | None, last_date: dt.date | None, date: dt.date, verdict: Verdict
) -> ScreenedDay | None:
    """Fit the spline to the prices that passed screening, less young bonds that lie far off it."""
    ids, day = verdict.day.own_form
    issued, issued_ids, passed = day.issued, verdict.day.instruments, verdict.accepted
    bonds = day.priced()[issued]
    if memory is None and not (passed & possible(bonds)).any():
        return None
    shape, ledger = (memory.shape, memory.ledger) if memory else (None, NO_BONDS)
    days_since = max((date - last_date).days, 1) if last_date else 1
    history = ledger.history(issued_ids)
    confirmed = verdict.day.records["confirmed"] > 0
    usual_pct = np.nan_to_num(history.usual_pct)

    def fit_to(kept: Ints, trusted: Bools) -> SplineFit:
        chosen = bonds[kept]
        expected = prior(chosen, shape, days_since)
        return fit_spline(chosen, expected, usual_pct[kept], trusted[kept])

    young = verdict.memory.records["days_seen"][: len(issued)] <= YOUNG_DAYS
    found = fit_without_strays(bonds, history, passed, young, confirmed, fit_to)
    memory = BondMemory(found.fit.state, ledger.after(date, issued_ids, history, found))
    accepted, wrong = issued[found.accepted], issued[found.wrong]
    return ScreenedDay(date, ids, day, accepted, wrong, bonds[found.accepted], found.fit, memory)
