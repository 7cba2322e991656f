"""Rows of text: the one form that every kind of file is brought to."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from msgspec import Struct, field

from curvestream.errors import InputError
from curvestream.feeds.cells.headings import role_of
from curvestream.feeds.options import DateOrder, Unit

type Row = tuple[int, list[str]]  # its line in the file, and its cells

_TOP_ROWS = 20
_FOOTNOTE = re.compile("(?=[¹²³⁰-₉①-⒛])")
_FRACTION = re.compile("(?=[¼-¾⅐-⅞])")
# Marks of no width vanish, and the dashes that word processors put for a minus become one.
_PLAIN = str.maketrans("\u2212\u2012\u2013\u2014\u2044", "----/", "\ufeff\u200b\u200e\u200f\x1a")


class NotATable(InputError):
    """A file or sheet with no table of quotes. Beside others that have one, it is passed over."""


class Provenance(Struct, frozen=True):
    """What is known of a file because of who wrote it."""

    name: str = ""
    market: str | None = None
    unit: Unit | None = None
    date_order: DateOrder | None = None
    whole_days: bool = False  # a later version of a day replaces an earlier one outright
    is_real: bool = False  # the yields of inflation-linked bonds


class Grid(Struct, frozen=True):
    place: str  # the file, with the member or sheet
    rows: list[Row]  # none is blank
    form: str  # how it was stored, for --dry-run
    origin: Provenance = Provenance()
    left_out: dict[str, int] = field(default_factory=dict)  # a publisher's rows, by reason
    titles: list[str] = []  # of rows that were taken out of a header
    unfinished_line: int | None = None  # the last, if no line break ends it: it may be cut off

    @property
    def top(self) -> list[Row]:
        """The rows among which a publisher's header is looked for."""
        return self.rows[:_TOP_ROWS]

    def with_tenors(self, tenor_of: Callable[[str], str | None], origin: Provenance) -> Grid | None:
        """The grid with a publisher's series codes replaced by tenors, if a row holds any."""
        for position, (_, cells) in enumerate(self.top):
            tenors = [tenor_of(cell) for cell in cells]
            is_legend = not any(tenors[1:]) and not any(map(role_of, cells))
            if (
                any(tenors)
                and not is_legend
                and not any(cell[:1].isdigit() for cell in cells)
                and (sum(map(bool, cells)) > 1 or not cells[0])
            ):
                headings = [tenor or cell for tenor, cell in zip(tenors, cells, strict=True)]
                return self.headed(position, headings, origin)
        return None

    def headed(self, position: int, headings: list[str], origin: Provenance) -> Grid:
        """The grid from the row at `position` on, with that row's headings replaced."""
        header = self.rows[position][0], headings
        return Grid(self.place, [header, *self.rows[position + 1 :]], self.form, origin)


@lru_cache(maxsize=1 << 16)  # which also lets equal cells share one string
def tidy(cell: str) -> str:
    if not (cell.isascii() and cell.isprintable()):
        # Normalising alone would read 3.81² as 3.812, and 4¼ as 41/4.
        cell = _FRACTION.sub(" ", _FOOTNOTE.sub("^", cell))
        cell = " ".join(unicodedata.normalize("NFKC", cell).translate(_PLAIN).split())
    cell = cell.strip()
    # Spreadsheets mark text as '3.81 or ="3.81".
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1].strip()
    return cell.strip("'")
