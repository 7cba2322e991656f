"""Prices and risk of bonds and swaps on one stored curve."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct

from curvestream.analytics.bumps import summing_to
from curvestream.arrays import Floats
from curvestream.conventions.conventions import Conventions
from curvestream.instruments.bond import Bond, BondValue
from curvestream.instruments.bond_book import BondBook
from curvestream.instruments.bond_yields import quoted_yields
from curvestream.instruments.quote import Quote
from curvestream.instruments.swap_book import SwapBook
from curvestream.messages.results import PublishedCurve
from curvestream.models.bonds.cash_flows import FACE

BOND_COLUMNS = (*BondValue._fields, "compounded_yield_pct", "convexity", "notional", "pv")
SWAP_COLUMNS = ("date", "id", "start", "maturity", "fixed_pct", "notional", "par_pct", "pv")


class Sensitivities(NamedTuple):
    dv01: Floats
    buckets: Floats  # a row for each position, which sums to its DV01
    shared_out: float  # the part of the book's buckets that `summing_to` added


class ValuedPositions(Struct, frozen=True, eq=False):
    """`rows` lie under `BOND_COLUMNS` or `SWAP_COLUMNS`."""

    ids: Sequence[str]
    rows: Sequence[tuple[Any, ...]]
    end_years: Floats
    pv: Floats
    years: Floats
    pv_on: Callable[[Floats], Floats]  # from discount factors at `years`
    own_dv01: Floats | None = None  # of bonds in a market of bonds, whose quotes are their yields

    def sensitivities(self, discounts: Iterable[Floats]) -> Sensitivities:
        """`discounts` are those of `bumped_discounts`."""
        changes = np.array([self.pv_on(discount) - self.pv for discount in discounts])
        dv01, raw = changes[0] if self.own_dv01 is None else self.own_dv01, changes[1:].T
        unexplained = np.abs(changes[0] - raw.sum(axis=1)).sum()
        share = float(unexplained / max(np.abs(raw).sum(), 1e-300))
        return Sensitivities(dv01, summing_to(dv01, raw), share)


def value_swaps(book: SwapBook, published: PublishedCurve) -> ValuedPositions:
    discount = published.day.curve.discount(book.years)
    pv, date = book.pv(discount), published.date
    rows = [
        (date, swap.id, swap.start, swap.maturity, swap.fixed_pct, swap.notional, *numbers)
        for swap, *numbers in zip(
            book.swaps, book.par_pct(discount).tolist(), pv.tolist(), strict=True
        )
    ]
    return ValuedPositions(
        [swap.id for swap in book.swaps], rows, book.end_years, pv, book.years, book.pv
    )


def value_bonds(
    quotes: Sequence[Quote],
    notionals: Mapping[str, float],
    conventions: Conventions,
    published: PublishedCurve,
) -> ValuedPositions:
    """A bond's `pv` is the model's dirty price of its notional, at settlement."""
    date, curve, on = published.date, published.day.curve, published.instrument
    is_fitted = on.fitting != "exact"
    book = BondBook.of(quotes, conventions, on)
    day, ids = book.day, [bond.instrument for bond in book.bonds]
    model_dirty = book.dirty_price(curve.discount(book.years))
    values = Bond(conventions, date, on).values_at(book.bonds, day, model_dirty, curve)

    notional = np.array([notionals[name] for name in ids], float)
    dirty = np.where(np.isnan(day.clean_price), model_dirty, day.clean_price + day.flows.accrued)
    measures = quoted_yields(conventions, date, day.flows, dirty)
    pv = notional / FACE * model_dirty
    more = np.transpose([day.yield_pct, measures.convexity, notional, pv]).tolist()
    return ValuedPositions(
        ids=ids,
        rows=[
            (*value, *(x if x == x else None for x in numbers))
            for value, numbers in zip(values, more, strict=True)
        ],
        end_years=on.conventions.years_to(date, [bond.maturity or date for bond in book.bonds]),
        pv=pv,
        years=book.years,
        pv_on=lambda discount: notional / FACE * book.dirty_price(discount),
        own_dv01=notional / FACE * dirty * measures.duration_years / -1e4 if is_fitted else None,
    )
