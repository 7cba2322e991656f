"""Curves fitted to a file of bond prices, with no store. Smoothing may look ahead here."""

import datetime as dt
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import cast

from msgspec import Struct, field
from msgspec.structs import replace

from curvestream.engine.bond_curve import BondCurve
from curvestream.engine.bond_pilot import ScreenedDay
from curvestream.engine.days import closing_curves
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message
from curvestream.models.bonds.bands import with_quote_errors
from curvestream.models.bonds.methods import METHODS, BondMethodInputs
from curvestream.models.bonds.panel import PanelDay, panel_around
from curvestream.models.day_curve import Quality
from curvestream.models.zero_curve import ZeroCurve


class Smoothing(Struct, frozen=True):
    """What research adds to a market's own settings for the kernel methods."""

    two_sided: bool = False
    bandwidth: float | None = None
    series: Mapping[dt.date, Sequence[float]] = field(default_factory=dict)


class Fitting(Struct, frozen=True):
    """A day whose prices have been screened, with the evidence for any method's curve."""

    market: Market
    day: ScreenedDay
    evidence: BondMethodInputs

    @property
    def quality(self) -> Quality:
        return (
            "ok" if not len(self.day.wrong) else "repaired" if len(self.day.accepted) else "carried"
        )

    def curves(self, method: str) -> tuple[ZeroCurve, ZeroCurve]:
        """One curve twice: with the errors of a quote's forecast, and with those of zero rates."""
        estimate = METHODS[method].estimate(self.evidence)
        quoted = with_quote_errors(
            estimate, self.day.pilot, self.market.instrument_on(self.day.date)
        )
        return self.day.dated(quoted), self.day.dated(estimate)


def fittings(market: Market, days: Iterable[Message], smoothing: Smoothing) -> Iterator[Fitting]:
    """Each day that has usable bonds. Only the days within the bandwidth are held at a time."""
    reach = market.smoothing_days
    waiting: deque[tuple[ScreenedDay, PanelDay | None]] = deque()
    pooled: deque[PanelDay] = deque()

    def released() -> Fitting:
        day, own = waiting.popleft()
        while own and pooled[0].number <= own.number - reach:
            pooled.popleft()
        panel = panel_around(own, pooled, reach) if own else None
        return Fitting(
            market, day, BondMethodInputs(day.pilot, panel, market.monotone, smoothing.bandwidth)
        )

    for day in screened_days(market, days):
        number = market.day_number(day.date)
        while waiting and market.day_number(waiting[0][0].date) <= number - reach:
            yield released()
        own = None
        if len(day.accepted):
            own = day.as_past().in_panel(market, smoothing.series.get(day.date, ()))
            pooled.append(own)
        waiting.append((day, own))
        if not smoothing.two_sided:
            yield released()
    while waiting:
        yield released()


def screened_days(market: Market, days: Iterable[Message]) -> Iterator[ScreenedDay]:
    for _, curve in closing_curves(replace(market, curve="spline"), days):
        yield cast(BondCurve, curve).screened
