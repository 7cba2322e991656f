"""`loads`, `undo`, `withdraw` and `confirm`: taking mistakes back."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable
from typing import Annotated

from cyclopts import Parameter

from curvestream.cli.destinations import results_changed, span_of
from curvestream.cli.kafka_options import KafkaOptions
from curvestream.cli.options import Format, Settings
from curvestream.cli.output import print_table, progress, say
from curvestream.feeds.findings import counted, listed
from curvestream.storage import reading
from curvestream.storage.reading import Period
from curvestream.stream import corrections
from curvestream.stream.channels import Channel, KafkaChannel, StoreChannel
from curvestream.stream.corrections import Correction, lost_days_note
from curvestream.views.loads import loads_table

_MOST_LEFT_LINES = 20

Instruments = Annotated[
    list[str] | None,
    Parameter(negative=(), help="Only these tenors, maturity dates or bonds' ids: 2Y,10Y."),
]


def loads(
    *, market: str | None = None, format: Format = "table", settings: Settings = Settings()
) -> None:
    """List each run of ingest, pull, withdraw and confirm, oldest first.

    For example:

        curvestream loads --market us-treasury
    """
    with settings.open_store() as store, store.snapshot() as db:
        table = loads_table(db, settings.markets, market)
    print_table(table, format)


def undo(
    load: str | None = None,
    /,
    *,
    settings: Settings = Settings(),
    kafka: KafkaOptions = KafkaOptions(),
) -> None:
    """Take a load back, as if it had never come. Quotes that others have sent since are left.

    For example:

        curvestream undo

    Parameters
    ----------
    load
        As `loads` lists it; else the latest that is not undone.
    """
    done, results = _correct(settings, kafka, lambda channel: corrections.undo(channel, load))
    if not done.days:
        say(f"Load {done.load} ({done.what}) is undone already.")
        return
    say(f"Undo of load {done.load} ({done.what}): {_extent(done, 'taken back')}{results}.")
    _name_what_is_left(done)


def withdraw(
    market: str,
    /,
    *,
    first: Annotated[dt.date, Parameter(name="--from", help="The first day.")],
    last: Annotated[dt.date, Parameter(name="--to", help="The last day.")],
    at: Instruments = None,
    settings: Settings = Settings(),
    kafka: KafkaOptions = KafkaOptions(),
) -> None:
    """Withdraw quotes. A day that only they had closed is open again.

    For example:

        curvestream withdraw us-treasury --from 2024-03-14 --to 2024-03-15 --at 10Y
    """
    done, results = _correct(
        settings, kafka, lambda via: corrections.withdraw(via, market, first, last, _names(at))
    )
    say(f"{market}: {_extent(done, 'withdrawn')}{results}. `undo {done.load}` brings them back.")


def confirm(
    market: str,
    /,
    *,
    date: Annotated[dt.date, Parameter(help="The day of the quotes.")],
    at: Instruments = None,
    settings: Settings = Settings(),
    kafka: KafkaOptions = KafkaOptions(),
) -> None:
    """Force in quotes that were set aside.

    For example:

        curvestream confirm us-treasury --date 2023-04-21 --at 1M
    """
    done, results = _correct(
        settings, kafka, lambda channel: corrections.confirm(channel, market, date, _names(at))
    )
    say(f"{market}: {_extent(done, 'confirmed')}{results}. `undo {done.load}` takes that back.")
    if done.status == "processed":
        with settings.open_store() as store, store.snapshot() as db:
            quotes = reading.quotes(db, market, Period(date, date)).get(date, [])
            set_aside = reading.set_aside(db, market, Period(date, date))
        names = set_aside[date][0] if date in set_aside else set()
        if still := [q.instrument for q in quotes if q.confirmed and q.instrument in names]:
            say(f"warning: still set aside, as no curve can reprice it: {listed(still)}")


def _correct(
    settings: Settings, kafka: KafkaOptions, operation: Callable[[Channel], Correction]
) -> tuple[Correction, str]:
    """The outcome, and a clause on what became of the results."""
    with settings.open_store() as store:
        if cluster := kafka.cluster(settings.config):
            return operation(KafkaChannel(store, settings.markets, cluster)), ", through Kafka"
        with progress("Computing") as show:
            channel = StoreChannel(store, settings.markets, show)
            done = operation(channel)
    return done, "".join(f", {part}" for part in results_changed(channel.report))


def _names(at: list[str] | None) -> list[str]:
    return [name for text in at or () for name in re.split(r"\s*,\s*", text.strip())]


def _extent(done: Correction, verb: str) -> str:
    return f"{counted(done.quotes, 'quote')} on {counted(done.days, 'day')} {verb}"


def _name_what_is_left(done: Correction) -> None:
    if done.lost_days:
        say(f"warning: {lost_days_note(done)}")
    if not done.left:
        return
    say(f"Left, as others have sent them since: {counted(done.left, 'quote')}.")
    groups = defaultdict(list)
    for left in done.left_quotes:
        groups[left.market, left.instrument, left.why, left.by].append(left.date)
    for (market, instrument, why, by), dates in list(groups.items())[:_MOST_LEFT_LINES]:
        sender = f"load {by}" if by else "a message"
        say(f"  {market} {instrument} on {span_of(dates)}: {why} by {sender}")
    if len(groups) > _MOST_LEFT_LINES or done.left > len(done.left_quotes):
        say("  and more")
