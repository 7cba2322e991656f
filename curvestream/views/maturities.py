"""The maturities that a user asks for: tenors or dates, as typed."""

import datetime as dt
import re
from typing import Self

import numpy as np
from msgspec import Struct

from curvestream.arrays import Floats
from curvestream.conventions.tenors import LONGEST_YEARS, parse_tenor, series_kind
from curvestream.conventions.usual_tenors import USUAL_TENORS
from curvestream.errors import InputError
from curvestream.instruments.instrument import Instrument
from curvestream.instruments.quote import Quote

USUAL = ",".join(USUAL_TENORS)
MOST = 2000


class Maturities(Struct, frozen=True):
    labels: list[str]
    points: list[str | dt.date]  # a tenor, or a date

    @classmethod
    def parse(cls, text: str | None) -> Self:
        """A list such as `3M,10Y,2031-05-15`; with None, the usual tenors."""
        labels = re.findall(r"[^,\s]+", USUAL if text is None else text)
        if not 0 < len(labels) <= MOST:
            raise InputError(f"at: give 1 to {MOST:,} tenors or dates, such as 3M,10Y,2031-05-15")
        return cls(labels, [_point(label) for label in labels])

    def on(self, instrument: Instrument) -> tuple[list[str], Floats]:
        """The labels and years of those that have not expired by the instrument's day."""
        labels, quotes = self.as_quotes(instrument.date)
        return labels, np.array(instrument.years(quotes), dtype=float)

    def as_quotes(self, date: dt.date) -> tuple[list[str], list[Quote]]:
        dates = [p for p in self.points if isinstance(p, dt.date)]
        if dates and max(dates).year > date.year + LONGEST_YEARS:
            raise InputError(f"at: {max(dates)} is over {LONGEST_YEARS} years after {date}")
        live = [
            (label, Quote(maturity=point) if isinstance(point, dt.date) else Quote(point))
            for label, point in zip(self.labels, self.points, strict=True)
            if not isinstance(point, dt.date) or point >= date
        ]
        return [label for label, _ in live], [quote for _, quote in live]


def _point(label: str) -> str | dt.date:
    if kind := series_kind(label):
        raise InputError(
            f'at: "{label[:40]}" is {kind}, not a maturity; the series command computes it'
        )
    try:
        return dt.date.fromisoformat(label) if "-" in label else parse_tenor(label).label
    except ValueError:
        raise InputError(
            f'at: "{label[:40]}" is neither a tenor such as 3M or 10Y (up to {LONGEST_YEARS} '
            "years) nor a date such as 2031-05-15"
        ) from None
