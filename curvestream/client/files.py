"""Frames and paths as files, so that one reader, with its checks, serves both."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict, get_args

import pandas as pd
from msgspec.structs import asdict

from curvestream.client.arguments import DateLike, as_date, market_name, optional_day, shown, span
from curvestream.errors import InputError, UnknownName
from curvestream.feeds.files.unpacking import InputFile, load
from curvestream.feeds.options import DateOrder, Pairs, ReadOptions, Unit
from curvestream.markets.config import Markets, load_config

type FilePath = str | os.PathLike[str]
type Tabular = pd.DataFrame | pd.Series[Any] | FilePath

_ATTRIBUTE = "curvestream"


class FileKeywords(TypedDict, total=False):
    """The flags of `ingest`, with `start` and `end` for `--from` and `--to`."""

    unit: Unit | None
    date_order: DateOrder | None
    date: DateLike | None
    start: DateLike | None
    end: DateLike | None
    column: Pairs | None
    where: Pairs | None
    sheet: str | int | None
    face: float | None
    skip_bad: bool


def read_options(
    data: object, market: str | None, given: FileKeywords, keywords: type = FileKeywords
) -> ReadOptions:
    """A frame that `read` made knows its market and, if it is unchanged, that it is in percent."""
    for name in given.keys() - keywords.__annotations__:
        raise UnknownName("argument", name, keywords.__annotations__)
    unit, order, sheet, face = (given.get(k) for k in ("unit", "date_order", "sheet", "face"))
    for name, value, choices in ("unit", unit, Unit), ("date_order", order, DateOrder):
        if value is not None and value not in get_args(choices):
            raise UnknownName(name, str(value), get_args(choices))
    if not isinstance(face, int | float | None):
        raise InputError(f"face: {shown(face)} is not a number")
    for name, pairs in ("column", given.get("column")), ("where", given.get("where")):
        if not isinstance(pairs, Mapping | Sequence | None):
            raise InputError(f'{name}: {shown(pairs)} is not a dict such as {{"Price": "10Y"}}')
    in_percent = False
    if isinstance(data, pd.DataFrame) and isinstance(known := data.attrs.get(_ATTRIBUTE), Mapping):
        market = known.get("market") if market is None else market
        in_percent = known.get("digest") == _digest(data)
    first, last = span(given.get("start"), given.get("end"))
    return ReadOptions(
        market=None if market is None else market_name(market),
        unit=given.get("unit") or ("percent" if in_percent else None),
        date_order=given.get("date_order"),
        date=optional_day(given.get("date"), "date"),
        first=first,
        last=last,
        column=given.get("column") or (),
        where=given.get("where") or (),
        sheet=None if sheet is None else str(sheet),
        face=face,
        skip_bad=bool(given.get("skip_bad")),
    )


def file_query(options: ReadOptions) -> dict[str, Any]:
    """How to read a file, as the routes' parameters."""
    plain = "unit", "date_order", "date", "sheet", "face", "skip_bad"
    return {name: asdict(options)[name] for name in plain} | {
        "from": options.first,
        "to": options.last,
        "column": [f"{old}={new}" for old, new in options.renames],
        "where": [f"{heading}={value}" for heading, value in options.conditions],
    }


def mark_as_read(frame: pd.DataFrame, market: str | None) -> pd.DataFrame:
    # pandas hands attrs on to `frame / 100` too, hence the digest.
    frame.attrs[_ATTRIBUTE] = {"market": market, "digest": _digest(frame)}
    return frame


def as_file(data: object, name: str, index: str = "date") -> InputFile:
    """`name` stands for a frame in errors, and `index` heads an index that has no name."""
    if isinstance(data, str | os.PathLike):
        return _loaded(Path(data).expanduser())
    frame = data
    if isinstance(data, pd.Series):  # one tenor by date, or one day by tenor
        frame = data.to_frame("rate" if data.name is None else data.name)
        if data.name is None and not any(map(as_date, data.index)):
            index = "tenor"
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name}: give a DataFrame or a path, not {type(data).__name__}")
    if frame.columns.nlevels > 1:
        raise InputError(f"{name}: the columns have several levels; keep one, with droplevel")
    if frame.empty:
        raise InputError(f"{name}: it is empty")
    if pd.api.types.is_float_dtype(frame.columns):
        frame = frame.rename(columns=_tenor)
    if any(frame.index.names):
        keeps_index = not set(frame.index.names) <= set(frame.columns)
    else:
        is_row_numbers = pd.api.types.is_integer_dtype(frame.index) or frame.index.nlevels > 1
        keeps_index = not is_row_numbers and index not in frame.columns
        frame = frame.rename_axis(index) if keeps_index else frame
    text = frame.to_csv(index=keeps_index, lineterminator="\n")
    return InputFile(name, text.encode(errors="backslashreplace"))


def configured_markets(config: FilePath | None) -> Markets:
    path = config or os.environ.get("CURVESTREAM_CONFIG")
    markets: Markets = load_config(Path(path).expanduser() if path else None).markets
    return markets


def _loaded(path: Path) -> InputFile:
    if str(path) != "-" and not os.path.exists(path) and os.path.isdir(path.parent):  # noqa: PTH110, PTH112
        alike = sorted(file.name for file in path.parent.glob("*") if file.suffix == path.suffix)
        there = f"; its folder has {', '.join(alike[:10])}" if alike else ""
        raise InputError(f"{str(path)[:200]}: there is no such file{there}")
    return load(path)


def _tenor(years: float) -> str:
    """Columns of floats are years, as in the frames that `run_filter` takes."""
    for unit, a_year in ("M", 12), ("D", 365):
        if abs(years * a_year - round(years * a_year, 0)) < 1e-6:
            return f"{years * a_year:.0f}{unit}"
    return f"{years}Y"


def _digest(frame: pd.DataFrame) -> str:
    numbers = frame.select_dtypes("number").to_numpy(float, na_value=float("nan"))
    return hashlib.blake2b(numbers.tobytes(), digest_size=8).hexdigest()
