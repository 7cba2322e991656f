"""The flags of every command that reads files, and the reading itself."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from curvestream.cli.options import From, To
from curvestream.cli.output import say
from curvestream.errors import InputError
from curvestream.feeds import reading
from curvestream.feeds.files.unpacking import InputFile, load
from curvestream.feeds.findings import Findings
from curvestream.feeds.options import DateOrder, ReadOptions, Unit
from curvestream.feeds.reading import ParsedFiles, read_quotes
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message

Files = Annotated[
    list[Path],
    Parameter(
        name="file",
        negative=(),
        allow_leading_hyphen=True,
        help="Tables, workbooks, Parquet or JSON Lines, also zipped; - is standard input.",
    ),
]


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class FileOptions:
    market: Annotated[
        str | None, Parameter(help="The market, unless the file is a publisher's.")
    ] = None
    unit: Annotated[Unit | None, Parameter(help="How rates and coupons are written.")] = None
    date_order: Annotated[DateOrder | None, Parameter(help="How to read 01/02/2024.")] = None
    date: Annotated[dt.date | None, Parameter(help="The date of a table that has none.")] = None
    first: From = None
    last: To = None
    column: Annotated[
        tuple[str, ...],
        Parameter(
            help="OLD=NEW: read the column OLD as NEW, such as Price=10Y. OLD= drops it.",
            negative=(),
            show_default=False,
        ),
    ] = ()
    where: Annotated[
        tuple[str, ...],
        Parameter(help="COLUMN=VALUE: take only these rows.", negative=(), show_default=False),
    ] = ()
    sheet: Annotated[str | None, Parameter(help="The one sheet to read: a name or a number.")] = (
        None
    )
    face: Annotated[
        float | None, Parameter(help="The face value that prices are for, if not 100.")
    ] = None
    skip_bad: Annotated[
        bool, Parameter(negative=(), help="Take what is sound, and list what is not.")
    ] = False


def loaded(files: Sequence[Path]) -> Iterator[InputFile]:
    for name in map(str, files):  # the parser lets a leading hyphen through, for standard input
        if name.startswith("--"):
            raise InputError(f"unknown option {name}; --help lists them")
    return map(load, files)


def read_files(files: Sequence[Path], options: FileOptions, markets: Markets) -> ParsedFiles:
    moment = dt.datetime.now(dt.UTC)
    return read_quotes(loaded(files), ReadOptions(**asdict(options)), markets, moment)


def say_findings(findings: Findings) -> None:
    for line in findings.lines():
        say(line)


def no_quotes(files: Sequence[Path], options: FileOptions) -> InputError:
    return reading.no_quotes(_places(files), ReadOptions(**asdict(options)))


def read_days(
    files: Sequence[Path], options: FileOptions, markets: Markets
) -> tuple[Market, list[Message]]:
    """The files' one market, and one message for each of its dates, oldest first."""
    parsed = read_files(files, options, markets)
    days = reading.days_of_one_market(parsed, ReadOptions(**asdict(options)), _places(files))
    say_findings(parsed.findings)
    return markets[days[0].market], days


def _places(files: Sequence[Path]) -> str:
    return ", ".join(map(str, files[:5]))
