"""The Bank of England's workbooks, of which the nominal spot curve is read."""

import datetime as dt
import re
from itertools import dropwhile

from curvestream.feeds.cells.numbers import parse_number
from curvestream.feeds.files.grid import Grid, NotATable, Provenance
from curvestream.feeds.publishers.source import PullPeriod, PullSource, RequestGroup

_ORIGIN = Provenance("Bank of England", "uk-gilt", "percent")
_SHEET = re.compile(r"4\. +(\w+ +)?spot curve", re.IGNORECASE)
_OTHER_CURVE = re.compile(r"\b(real|inflation|ois|blc|liability|forward|fwds?|short end)\b", re.I)
_WORKBOOK = re.compile(r"\b(GLC Real|GLC Inflation|OIS|BLC)\b[^/]*$", re.IGNORECASE)


def choose_sheets(names: list[str]) -> list[str]:
    """In the Bank's workbooks, the spot curve alone; in any other, every sheet."""
    return [name for name in names if _SHEET.fullmatch(name.strip())] or names


def recognise(grid: Grid) -> Grid | None:
    for position, (line, cells) in enumerate(grid.top):
        if cells[0].lower() != "years:":
            continue
        title = " ".join(cell for _, above in grid.rows[:position] for cell in above)
        sheet = grid.place.partition(', sheet "')[2]
        if "UK " not in title and "spot curve" not in sheet.lower():
            return None
        if _OTHER_CURVE.search(f"{title} {sheet}") or _WORKBOOK.search(grid.place):
            raise NotATable(
                f"{grid.place}: this is not the Bank of England's nominal spot curve; "
                "--sheet and --market read it all the same"
            )
        header = line, ["date", *map(_tenor, cells[1:])]
        # A formula leaves a scratch row under the header, with an error or nothing for its date.
        below = dropwhile(lambda row: row[1][0][:1] in ("", "#"), grid.rows[position + 1 :])
        return Grid(grid.place, [header, *below], grid.form, _ORIGIN)
    return None


def _tenor(heading: str) -> str:
    """The maturities are whole months, written as years with errors of rounding."""
    years = parse_number(heading)
    return f"{round(min(years.value, 1000) * 12)}M" if years else heading


def _batches(wanted: PullPeriod) -> list[RequestGroup]:
    archive = (
        [RequestGroup(("glcnominalddata.zip",), first=dt.date(1979, 1, 2))]
        if wanted.reaches_past_months
        else []
    )
    return [*archive, RequestGroup(("latest-yield-curve-data.zip",))]


SOURCE = PullSource(
    origin=_ORIGIN,
    address="https://www.bankofengland.co.uk/-/media/boe/files/statistics/yield-curves/",
    batches=_batches,
    published_at=dt.time(12, 15),
    lag_days=1,
    calendar="UnitedKingdom",
)
