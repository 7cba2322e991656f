"""`ingest`: files into the store, or onto Kafka."""

import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from curvestream.cli.destinations import open_destination, span_of, warn_of_large_changes
from curvestream.cli.files import FileOptions, Files, no_quotes, read_files, say_findings
from curvestream.cli.kafka_options import KafkaOptions
from curvestream.cli.options import Settings
from curvestream.cli.output import printable, say
from curvestream.errors import InputError
from curvestream.feeds.findings import counted
from curvestream.messages.incoming import Message
from curvestream.messages.loads import in_load, start_load
from curvestream.messages.validation import Refused

_MOST_REJECTIONS_SHOWN = 100


def ingest(
    files: Files,
    *,
    options: FileOptions = FileOptions(),
    replace: Annotated[bool, Parameter(negative=())] = False,
    dry_run: Annotated[bool, Parameter(negative=())] = False,
    settings: Settings = Settings(),
    kafka: KafkaOptions = KafkaOptions(),
) -> None:
    """Process files into the store, or send them to Kafka.

    Publishers' files are known by their content; for any other table give --market. Files given
    together are merged by date. A table is taken whole or not at all, and a file of messages
    line by line. Each run is a load, which `undo` takes back.

    For example:

        curvestream ingest rates.csv --market par

    Parameters
    ----------
    replace
        Each day in the files replaces the stored day whole.
    dry_run
        Show how the files were understood, and change nothing.
    """
    started = time.monotonic()
    reading = read_files(files, options, settings.known_markets)
    say_findings(reading.findings)
    if dry_run:
        print(printable("\n".join([*reading.findings.understood, *_contents(reading.messages)])))
    if not reading.messages:
        raise no_quotes(files, options)
    if dry_run:
        rejections = [message for message in reading.messages if isinstance(message, Refused)]
        say("Dry run: nothing was stored or sent.")
    else:
        # Only the store can tell that a bond's terms differ from those of an earlier run.
        whole = not (reading.has_message_file or options.skip_bad)
        names = ", ".join(Path(file).name for file in files)
        load = start_load(f"ingest {'--replace ' * replace}{names}")
        with open_destination(settings, kafka.cluster(settings.config), whole) as deliver:
            receipt = deliver(in_load(load, reading.messages, replace))
        rejections = receipt.rejections
        for line in _contents(reading.messages):
            say(line)
        say(f"Done in {time.monotonic() - started:.1f} s: {receipt.summary}.")
        if len(rejections) < len(reading.messages):
            say(f"This is load {load.id}.")
        warn_of_large_changes(receipt, load)
    _report(rejections, options.skip_bad)


def _contents(messages: Sequence[Message | Refused]) -> list[str]:
    by_market = defaultdict(list)
    for message in messages:
        if isinstance(message, Message):
            by_market[message.market].append(message)
    return [
        f"{market}: {_amounts(own)} on {span_of([m.date for m in own])}"
        for market, own in by_market.items()
    ]


def _amounts(messages: list[Message]) -> str:
    ticks = sum(len(message.quotes) for message in messages if message.time)
    quotes = sum(len(message.quotes) for message in messages) - ticks
    parts = [counted(quotes, "quote")] if quotes or not ticks else []
    return " and ".join([*parts, counted(ticks, "tick")] if ticks else parts)


def _report(rejections: list[Refused], skip_bad: bool) -> None:
    for refused in rejections[:_MOST_REJECTIONS_SHOWN]:
        say(f"rejected: {refused.detail}")
    summary = f"{counted(len(rejections), 'message')} rejected"
    if rejections and not skip_bad:
        raise InputError(summary)
    if rejections:
        say(summary)
