"""An instrument with an id keeps one set of terms, unless a quote confirms a change."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

from curvestream.errors import Rejected
from curvestream.messages.incoming import Message


class Terms(NamedTuple):
    coupon_pct: float | None
    maturity: dt.date | None


def new_terms(message: Message, known: Mapping[str, Terms]) -> dict[str, Terms]:
    """The terms that a message adds or changes, by id. Raises `Rejected` on a contradiction."""
    new: dict[str, Terms] = {}
    for quote in message.quotes:
        bond, terms = quote.instrument, Terms(quote.coupon_pct, quote.maturity)
        held = new.get(bond) or known.get(bond)
        if quote.withdrawn or held == terms:
            continue
        if held is not None and not quote.confirmed:
            raise Rejected(
                "conflict",
                f'bond "{bond}" has two sets of terms: {held.coupon_pct}% to {held.maturity}, and '
                f"on {message.date} {terms.coupon_pct}% to {terms.maturity}; a quote with "
                '"confirmed": true changes them',
            )
        new[bond] = terms
    return new
