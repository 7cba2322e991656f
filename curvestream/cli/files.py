"""The flags of every command that reads files, and the reading itself."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, TypeAlias

from cyclopts import Parameter

from curvestream.cli.options import From, To
from curvestream.cli.output import say
from curvestream.errors import InputError
from curvestream.feeds.files.unpacking import load
from curvestream.feeds.findings import Findings
from curvestream.feeds.merging import one_message_a_day
from curvestream.feeds.options import DateOrder, ReadOptions, Unit
from curvestream.feeds.reading import ParsedFiles, read_quotes
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message
from curvestream.messages.validation import Refused

Files: TypeAlias = Annotated[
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


def read_files(
    files: Sequence[Path], options: FileOptions, markets: Markets, unpriced: bool = False
) -> ParsedFiles:
    for name in map(str, files):  # the parser lets a leading hyphen through, for standard input
        if name.startswith("--"):
            raise InputError(f"unknown option {name}; --help lists them")
    moment = dt.datetime.now(dt.UTC)
    return read_quotes(
        map(load, files), ReadOptions(**asdict(options), unpriced=unpriced), markets, moment
    )


def say_findings(findings: Findings) -> None:
    for note in findings.notes:
        say(f"note: {note}")
    for problem in findings.problems:
        say(f"skipped: {problem}")
    if findings.left_out:
        counts = (f"{count:,} {reason}" for reason, count in findings.left_out.most_common())
        say(f"left out: {', '.join(counts)}")


def no_quotes(files: Sequence[Path], options: FileOptions) -> InputError:
    period = " in the period of --from and --to" if options.first or options.last else ""
    return InputError(f"{', '.join(map(str, files[:5]))}: no quotes{period}")


def read_days(
    files: Sequence[Path], options: FileOptions, markets: Markets, unpriced: bool = False
) -> tuple[Market, list[Message]]:
    """The files' one market, and one message for each of its dates, oldest first.

    With `unpriced`, a table's bonds that have no price are kept, with `clean_price` unset.
    """
    reading = read_files(files, options, markets, unpriced)
    findings = reading.findings
    findings.problems += [m.detail for m in reading.messages if isinstance(m, Refused)]
    findings.refuse_problems()
    say_findings(findings)
    messages = [m for m in reading.messages if isinstance(m, Message)]
    if any(message.time for message in messages):
        raise InputError(
            f"{', '.join(map(str, files[:5]))}: these are ticks, and this command needs closing "
            "quotes: `ingest` the ticks, and `quotes` then prints each day's close"
        )
    days = one_message_a_day(m for m in messages if options.market in (None, m.market))
    names = sorted({day.market for day in days})
    if not names:
        raise no_quotes(files, options)
    if len(names) > 1:
        raise InputError(f"the files hold several markets ({', '.join(names)}); give one at a time")
    return markets[names[0]], days
