"""The first half of a bond market's day, the same for every method: the pilot spline."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from curvestream.arrays import Bools, Ints
from curvestream.engine.bond_memory import NO_BONDS, BondMemory, PastDay
from curvestream.engine.screening import ReadDay, ScreeningState, Verdict
from curvestream.instruments.bond_day import BondDay, bond_day
from curvestream.instruments.quote import Quote
from curvestream.markets.market import Market
from curvestream.models.bonds import basis
from curvestream.models.bonds.bands import dated
from curvestream.models.bonds.priced import PricedBonds
from curvestream.models.bonds.prior import prior
from curvestream.models.bonds.spline import SplineFit, fit_spline
from curvestream.models.screening.introducing import Guess
from curvestream.models.screening.records import CONFIRMED
from curvestream.models.screening.screen import day_records
from curvestream.models.zero_curve import ZeroCurve

# However calm its past, a yield's standard error in screening is at least the first of these over
# the root of its duration. The second, over its square, allows for rounded prices near maturity.
_LEAST_PCT, _LAST_WEEKS_PCT = 0.012, 0.0006
_ABSURD_PCT, _DURATION_YIELDS_PCT = 1e6, (-20, 100)
_RICHNESS = 0.15  # the standard error of a new bond's price, beside that of the curve
_NEW_LEAST_PCT = 0.015  # so a new bond's yield gets as much room as a rate
# A yield outside these, continuously compounded, is in no curve, whoever confirms it.
_POSSIBLE_YIELD_PCT, _HARMLESS_PRICE_PCT = (-22, 360), 0.2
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


def guess_yields(day: ReadDay, memory: BondMemory | None, before: ScreeningState | None) -> Guess:
    """A new bond is expected on the last good curve, or else on the curve of today's others."""
    _, bond_day = day.own_form
    bonds, yields_pct = bond_day.priced()[bond_day.issued], day.records["rate_pct"]
    years = day.records["years"]
    if memory and before:
        levels_pct = bond_day.yield_on(before.good_curve)[bond_day.issued]
        errors_pct = before.good_curve.stderr(years) / 100
    else:
        levels_pct, errors_pct = np.full((2, len(years)), np.median(yields_pct))
        if len(usable := np.flatnonzero(_is_possible(bonds))):
            no = np.zeros(len(usable))
            fit = fit_spline(bonds[usable], prior(bonds[usable], None, 1), no, no > 0)
            levels_pct[usable] = yields_pct[usable] - fit.left_out_pct
            errors_pct[usable] = fit.left_out_stderr_pct
    # New issues are rich, and old high coupons cheap.
    richness_pct = _RICHNESS / np.abs(day.records["value_per_pct"])
    least_pct = np.minimum(richness_pct, _NEW_LEAST_PCT)
    return Guess(levels_pct, np.hypot(errors_pct, richness_pct), least_pct)


def fit_pilot(
    memory: BondMemory | None, last_date: dt.date | None, date: dt.date, verdict: Verdict
) -> ScreenedDay | None:
    """Fit the spline to the prices that passed screening."""
    ids, day = verdict.day.own_form
    issued, issued_ids, passed = day.issued, verdict.day.instruments, verdict.accepted
    bonds, records = day.priced()[issued], verdict.day.records
    usable = passed & _is_possible(bonds)
    if memory is None and not usable.any():
        return None
    shape, ledger = (memory.shape, memory.ledger) if memory else (None, NO_BONDS)
    days_since = max((date - last_date).days, 1) if last_date else 1
    kept, usual_pct = np.flatnonzero(usable), ledger.usual_pct(issued_ids)
    expected, confirmed = prior(bonds[kept], shape, days_since), records["vouched"] == CONFIRMED
    fit = fit_spline(bonds[kept], expected, np.nan_to_num(usual_pct[kept]), confirmed[kept])
    usual_pct[kept] = fit.left_out_pct
    memory = BondMemory(fit.state, ledger.after(date, issued_ids, usual_pct))

    # A day or two from maturity, a tick is enough to make a yield impossible: that is no fault.
    is_wrong = ~passed
    if len(impossible := np.flatnonzero(passed & ~usable)):
        misses_pct, _, duration = fit.judge(bonds[impossible])
        is_wrong[impossible] = np.abs(misses_pct * duration) > _HARMLESS_PRICE_PCT
    return ScreenedDay(date, ids, day, issued[kept], issued[is_wrong], bonds[kept], fit, memory)


def _is_possible(bonds: PricedBonds) -> Bools:
    return (_POSSIBLE_YIELD_PCT[0] <= bonds.yield_pct) & (bonds.yield_pct <= _POSSIBLE_YIELD_PCT[1])
