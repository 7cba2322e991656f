"""The European Central Bank's spot rates: the portal's download, and the API's long form."""

import datetime as dt
import re

from curvestream.errors import InputError
from curvestream.feeds.files.grid import Grid, NotATable, Provenance
from curvestream.feeds.publishers.source import PullPeriod, PullSource, RequestGroup

_ORIGIN = Provenance("ECB", "euro-aaa", "percent")
_KEY = re.compile(r"YC\.B\.U2\.EUR\.4F\.(\w+)\.SV_C_YM\.(\w+)", re.IGNORECASE)
_AAA = "G_N_A"
_SPOT = re.compile(r"SR_([0-9YM]+)", re.IGNORECASE)  # IF_ is a forward rate, PY_ a par yield


def recognise(grid: Grid) -> Grid | None:
    for position, (line, cells) in enumerate(grid.top):
        names = [cell.upper() for cell in cells]
        if {"TIME_PERIOD", "OBS_VALUE"} <= set(names) and {"KEY", "DATA_TYPE_FM"} & set(names):
            return _long_form(grid, position, names)
        if any(map(_KEY.search, cells[1:])) and not any(cell[:1].isdigit() for cell in cells):
            if found := grid.with_tenors(_tenor_of_key, _ORIGIN):
                return found
            raise _other_series(f"{grid.place}, line {line}")
    return None


def _tenor_of_key(text: str) -> str | None:
    key = _KEY.search(text)
    return _tenor(key[1], key[2]) if key else None


def _tenor(issuers: str, series: str) -> str | None:
    spot = _SPOT.fullmatch(series)
    return spot[1] if spot and issuers.upper() == _AAA else None


def _long_form(grid: Grid, position: int, names: list[str]) -> Grid:
    headings = ["TIME_PERIOD", "tenor", "OBS_VALUE"]
    rows, below = [(grid.rows[position][0], headings)], grid.rows[position + 1 :]
    for line, cells in below:
        fields = dict(zip(names, cells, strict=False))
        if not fields.keys() >= set(filter(None, names)):
            if cells[0].startswith("YC"):
                raise InputError(f"{grid.place}, line {line}: the row is cut off")
            continue
        if _KEY.match(fields.get("KEY", "")) or "DATA_TYPE_FM" not in fields:
            tenor = _tenor_of_key(fields.get("KEY", ""))
        else:
            tenor = _tenor(fields.get("INSTRUMENT_FM", _AAA), fields["DATA_TYPE_FM"])
        if tenor:
            rows.append((line, [fields["TIME_PERIOD"], tenor, fields["OBS_VALUE"]]))
    if below and len(rows) == 1:
        raise _other_series(grid.place)
    return Grid(
        grid.place, rows, grid.form, _ORIGIN, {"of another series": len(below) + 1 - len(rows)}
    )


def _other_series(place: str) -> NotATable:
    return NotATable(f"{place}: of the ECB's series, only AAA spot rates ({_AAA}, SR_) are read")


def _batches(wanted: PullPeriod) -> list[RequestGroup]:
    tenors = ["3M", "6M", "9M", *(f"{years}Y" for years in (*range(1, 11), 12, 15, 20, 25, 30))]
    key = f"B.U2.EUR.4F.{_AAA}.SV_C_YM." + "+".join(f"SR_{tenor}" for tenor in tenors)
    return [
        RequestGroup(
            (f"{key}?format=csvdata&startPeriod={first}&endPeriod={last}&detail=dataonly",),
            first,
            last,
            may_be_empty=last.year == wanted.today.year or last - first < dt.timedelta(days=7),
        )
        for first, last in wanted.years(since=dt.date(2004, 9, 6))
    ]


SOURCE = PullSource(
    origin=_ORIGIN,
    address="https://data-api.ecb.europa.eu/service/data/YC/",
    batches=_batches,
    published_at=dt.time(12, 15),
    lag_days=1,
    empty_status=404,
)
