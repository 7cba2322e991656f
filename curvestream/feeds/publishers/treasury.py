"""The US Treasury's par yields, nominal and real, as CSV and as XML feeds; and its bills' rates."""

import datetime as dt
import re
from collections.abc import Collection
from functools import partial

from msgspec.structs import replace

from curvestream.feeds.cells.numbers import is_missing
from curvestream.feeds.files.grid import Grid, Provenance
from curvestream.feeds.files.markup import records
from curvestream.feeds.publishers.source import PullPeriod, PullSource, RequestGroup

# The unit is left to be checked, because people copy these headings into files of their own.
_CSV = Provenance("US Treasury", "us-treasury", date_order="mdy")
_XML = Provenance("US Treasury", "us-treasury", "percent")
_REAL_CSV = replace(_CSV, name="US Treasury (real)", market="us-tips", is_real=True)
_REAL_XML = replace(_XML, name=_REAL_CSV.name, market="us-tips", is_real=True)
_BILLS = replace(_XML, market=None, date_order="mdy")
# Only the capitals, and the lack of short tenors, tell the real yields from the nominal ones.
_REAL_HEADINGS = ["5 YR", "7 YR", "10 YR", "20 YR", "30 YR"]
_ALWAYS_QUOTED = frozenset({"3 mo", "6 mo", "1 yr", "2 yr", "3 yr", "5 yr", "7 yr", "10 yr"})
_ZEROS = "dated but all zeros"
_XML_TENOR = re.compile(r"[BT]C_([0-9_]+)(WEEK|MONTH|YEAR)")  # not BC_30YEARDISPLAY


def recognise(grid: Grid) -> Grid | None:
    for position, (_, cells) in enumerate(grid.top):
        if {cell.lower() for cell in cells} >= _ALWAYS_QUOTED:
            rows = [row for row in grid.rows[position:] if not _are_zeros(row[1][1:])]
            zeros = len(grid.rows) - position - len(rows)
            return Grid(grid.place, rows, grid.form, _as_saved(_CSV, grid), {_ZEROS: zeros})
        headings = [cell for cell in cells[1:] if cell]
        if len(headings) > 2 and headings == _REAL_HEADINGS[: len(headings)]:
            return grid.headed(position, cells, _as_saved(_REAL_CSV, grid))
        if "4 WEEKS BANK DISCOUNT" in headings:
            return grid.headed(position, cells, _as_saved(_BILLS, grid))
    return None


def _as_saved(origin: Provenance, grid: Grid) -> Provenance:
    """A file with another separator has been through a spreadsheet, perhaps a European one."""
    return origin if grid.form.endswith("commas") else replace(origin, date_order=None)


def read_xml(text: str, place: str) -> Grid | None:
    is_real = "DailyTreasuryRealYieldCurveRate" in text
    if not is_real and "DailyTreasuryYieldCurveRate" not in text and "BC_10YEAR" not in text:
        return None
    rows, zeros = [(1, ["date", "tenor", "rate"])], 0
    for line, fields in records(text, place, "properties"):
        day = {t[1] + t[2]: fields[t[0]] for t in map(_XML_TENOR.fullmatch, fields) if t}
        if _are_zeros(day.values()):
            zeros += 1
        else:
            rows += [(line, [fields.get("NEW_DATE", ""), *quote]) for quote in day.items()]
    return Grid(place, rows, "XML", _REAL_XML if is_real else _XML, {_ZEROS: zeros})


def _are_zeros(cells: Collection[str]) -> bool:
    """The Treasury has filled a holiday with zeros: Good Friday of 2017."""
    return all(not cell.strip("0.") or is_missing(cell) for cell in cells) and "0" in "".join(cells)


def _batches(curve: str, first_year: int, wanted: PullPeriod) -> list[RequestGroup]:
    path = "{0}/all?type=daily_treasury_{1}&field_tdr_date_value={0}&page&_format=csv"
    return [
        RequestGroup(
            (path.format(first.year, curve),),
            first,
            last,
            may_be_empty=first.year == wanted.today.year,
        )
        for first, last in wanted.years(since=dt.date(first_year, 1, 1))
    ]


_NOMINAL = PullSource(
    origin=_CSV,
    address="https://home.treasury.gov/resource-center/data-chart-center/interest-rates/"
    "daily-treasury-rates.csv/",
    batches=partial(_batches, "yield_curve", 1990),
    published_at=dt.time(18, 15),
    lag_days=0,
)
_real_batches = partial(_batches, "real_yield_curve", 2003)
SOURCE = replace(_NOMINAL, real=replace(_NOMINAL, origin=_REAL_CSV, batches=_real_batches))
