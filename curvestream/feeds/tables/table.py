"""A header, what each of its columns holds, and the rows below it."""

from typing import Literal

from msgspec import Struct

from curvestream.feeds.files.grid import Provenance, Row
from curvestream.feeds.findings import quoted

Layout = Literal["wide", "long", "bonds"]

MATURITY_ROLES = ("tenor", "maturity", "Y", "M", "D")


class QuoteTable(Struct, frozen=True):
    place: str
    origin: Provenance
    layout: Layout
    header: Row
    roles: dict[str, int]  # the column of each
    tenors: dict[int, str]  # by column, in a wide table
    rows: list[Row] = []
    titles: list[str] = []
    asks: dict[int, int] = {}  # for each column of bids that has one, the column of its asks
    unfinished_line: int | None = None

    @property
    def headings(self) -> list[str]:
        return self.header[1]

    @property
    def value_columns(self) -> list[int]:
        if self.layout == "wide":
            return list(self.tenors)
        if self.layout == "long":
            return [self.roles["rate"]]
        return [self.roles.get("price", self.roles["coupon"])]

    def row_at(self, line: int) -> list[str]:
        return next((cells for number, cells in self.rows if number == line), [])

    def cell(self, cells: list[str], column: int) -> str:
        """A cell and its column, as an error names them."""
        heading = self.headings[column][:60] or f"column {column + 1}"
        return f"{quoted(cells[column])} under {heading}"
