"""What the user can say about a file."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from typing import Literal

from msgspec import Struct

from curvestream.errors import InputError

Unit = Literal["percent", "decimal", "bp"]
DateOrder = Literal["dmy", "mdy", "ymd"]
# {"Price": "10Y"}, or ["Price=10Y"] as on the command line.
type Pairs = Mapping[str, str] | Sequence[str]


class ReadOptions(Struct, frozen=True, kw_only=True):
    """The same for the command line, Python and the page. Each is named as its flag."""

    market: str | None = None
    unit: Unit | None = None
    date_order: DateOrder | None = None
    date: dt.date | None = None
    first: dt.date | None = None
    last: dt.date | None = None
    column: Pairs = ()  # a heading, and what to read it as
    where: Pairs = ()  # a heading, and the value of the rows to keep
    sheet: str | None = None  # a name, or a position from 1
    face: float | None = None  # the face value that bonds' prices are for, if not 100
    skip_bad: bool = False
    unpriced: bool = False  # keep the bonds that have no price, in order to value them
    date_if_none: dt.date | None = None  # for a table that has no date, when `date` is not given

    def __post_init__(self) -> None:
        if self.first and self.last and self.first > self.last:
            raise InputError(f"--from {self.first} is after --to {self.last}")
        if self.face is not None and not 0 < self.face < math.inf:
            raise InputError(f"--face {self.face:g} must be above 0, such as 1000")

    @property
    def renames(self) -> list[tuple[str, str]]:
        # Split at the last sign, as a vendor's code may hold one: US10YT=RR=10Y.
        return _pairs(self.column, "--column", "OLD=NEW", at_last_sign=True)

    @property
    def conditions(self) -> list[tuple[str, str]]:
        return _pairs(self.where, "--where", "COLUMN=VALUE", at_last_sign=False)

    @property
    def picks_data(self) -> bool:
        """Whether the user has said which part of the file to read."""
        return bool(self.column or self.where or self.sheet)

    def covers(self, date: dt.date) -> bool:
        return (self.first or date) <= date <= (self.last or date)


def _pairs(given: Pairs, flag: str, form: str, at_last_sign: bool) -> list[tuple[str, str]]:
    if isinstance(given, Mapping):
        return [(str(name).strip(), str(value).strip()) for name, value in given.items()]
    pairs = []
    for text in [given] if isinstance(given, str) else given:
        name, sign, value = text.rpartition("=") if at_last_sign else text.partition("=")
        if not (sign and name.strip()):
            raise InputError(f'{flag} "{text[:60]}" must be {form}')
        pairs.append((name.strip(), value.strip()))
    return pairs
