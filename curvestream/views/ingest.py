"""Files taken as one load, for Python and for uploads."""

import datetime as dt
from collections.abc import Callable, Sequence
from pathlib import PurePath
from typing import Literal

import msgspec
from msgspec import Struct

from curvestream.feeds.files.unpacking import InputFile
from curvestream.feeds.findings import counted
from curvestream.feeds.options import ReadOptions
from curvestream.feeds.reading import no_quotes, read_quotes
from curvestream.markets.config import Markets
from curvestream.messages.incoming import Message
from curvestream.messages.loads import in_load, start_load
from curvestream.messages.validation import Refused
from curvestream.storage.store import Store
from curvestream.stream.large_changes import MANY_DAYS
from curvestream.stream.posting import PostStatus
from curvestream.stream.report import Report
from curvestream.views.load_preview import MarketPreview, preview_load

_MOST_NOTES = 100

# It takes the messages, and whether one conflict refuses them all.
type TakeLoad = Callable[[Sequence[Message | Refused], bool], tuple[Report, PostStatus]]


class Ingested(Struct, frozen=True):
    """What a file held. `load` is the id by which it is undone; a dry run has none.

    `understood` says how each table was read, and `notes` what else its sender should know.
    """

    load: str | None
    markets: list[str]
    days: int
    first_date: dt.date
    last_date: dt.date
    quotes: int
    ticks: int
    rejected: int  # messages; `notes` says why
    status: Literal["processed", "queued", "dry_run"]
    understood: list[str]
    notes: list[str]
    preview: list[MarketPreview] = []

    def __repr__(self) -> str:
        amounts = f"{counted(self.quotes, 'quote')}, {counted(self.ticks, 'tick')}"
        days = f"{self.first_date} to {self.last_date}"
        what = f"load {self.load}, {self.status}" if self.load else "dry run"
        return f"<Ingested {', '.join(self.markets)}: {amounts}, {days}; {what}>"


def ingest_file(
    file: InputFile,
    options: ReadOptions,
    markets: Markets,
    moment: dt.datetime,
    take: TakeLoad | None,
    replace: bool = False,
    load_id: str | None = None,
    preview_in: Store | None = None,
) -> Ingested:
    """Take all of it or nothing, unless `options.skip_bad`. With no `take`, it is a dry run.

    The answer's `preview` compares the file with the store `preview_in`, if one is given.
    """
    parsed = read_quotes([file], options, markets, moment)
    findings = parsed.findings
    rejections = [message for message in parsed.messages if isinstance(message, Refused)]
    if not options.skip_bad:
        findings.problems += [refused.detail for refused in rejections]
        findings.refuse_problems()
    sound = [message for message in parsed.messages if isinstance(message, Message)]
    if not sound:
        raise no_quotes(file.place, options)

    load = start_load(f"ingest {'--replace ' * replace}{PurePath(file.place).name}")
    load = msgspec.structs.replace(load, id=load_id or load.id)
    marked, preview = in_load(load, parsed.messages, replace), []
    if preview_in is not None:
        with preview_in.snapshot() as db:
            preview = preview_load(db, [one for one in marked if isinstance(one, Message)])
    report, status = Report(rejections=rejections), None
    if take is not None:
        report, status = take(marked, not options.skip_bad)
    notes = [
        f"this changed {counted(days, 'closed day')} of {market} by a lot; if that was a "
        f"mistake, undo load {load.id}"
        for market, days in report.much_changed_days.items()
        if days >= MANY_DAYS
    ]
    if late := report.ticks["late"]:
        notes.append(f"{counted(late, 'tick')} did not count, as newer ones had come before")
    notes += [*report.notes, *findings.lines()]
    notes += [f"rejected: {refused.detail}" for refused in report.rejections]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES:,} more notes"]

    dates = {message.date for message in sound}
    return Ingested(
        load=load.id if take else None,
        markets=sorted({message.market for message in sound}),
        days=len(dates),
        first_date=min(dates),
        last_date=max(dates),
        quotes=sum(len(message.quotes) for message in sound if not message.time),
        ticks=sum(len(message.quotes) for message in sound if message.time),
        rejected=len(report.rejections),
        status=status or "dry_run",
        understood=findings.understood,
        notes=notes,
        preview=preview,
    )
