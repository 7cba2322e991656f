"""Where `ingest` and `pull` put messages: the store, or Kafka."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from msgspec import Struct

from curvestream.cli.options import Settings
from curvestream.cli.output import progress, say
from curvestream.feeds.findings import counted
from curvestream.messages.incoming import MOST_BYTES, Load, Message
from curvestream.messages.validation import Refused
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.large_changes import MANY_DAYS
from curvestream.stream.report import Report
lazy from curvestream.stream.backfill import ingest_messages
lazy from curvestream.stream.kafka.sender import Sender


class Delivered(Struct, frozen=True):
    summary: str
    rejections: list[Refused]
    much_changed_days: dict[str, int] = {}  # closed ones, by market; unknown through Kafka


type Deliver = Callable[[Sequence[Message | Refused]], Delivered]


@contextmanager
def open_destination(settings: Settings, cluster: Cluster | None, whole: bool) -> Iterator[Deliver]:
    """With `whole`, the store takes nothing if one message conflicts with what it holds."""
    if cluster is None:
        yield partial(_store, settings, whole)
        return
    with Sender(cluster, settings.known_markets) as sender:
        yield partial(_send, sender)


def _store(settings: Settings, whole: bool, messages: Sequence[Message | Refused]) -> Delivered:
    with progress("Computing") as show:
        report = ingest_messages(settings.db_url, settings.markets, messages, show, whole)
    for note in report.notes:
        say(f"note: {note}")
    counts = [
        (report.ticks["used"], "tick", "used"),
        (report.ticks["off_market"], "tick", "off the market"),
        (report.ticks["repeated"], "tick", "repeated"),
        (report.ticks["late"], "tick", "late"),
        (report.ticks["early"], "tick", "early"),
        (report.quotes_changed, "quote", "stored"),
    ]
    done = ", ".join(_in_words(counts) + results_changed(report))
    return Delivered(done or "nothing changed", report.rejections, report.much_changed_days)


def results_changed(report: Report) -> list[str]:
    counts = [
        (report.days_closed, "day", "closed"),
        (report.curves_revised, "curve", "revised"),
        (report.alerts_with("raised"), "alert", "raised"),
        (report.alerts_with("retracted"), "alert", "retracted"),
    ]
    return _in_words(counts)


def _in_words(counts: list[tuple[int, str, str]]) -> list[str]:
    return [f"{counted(count, noun)} {verb}" for count, noun, verb in counts if count]


def warn_of_large_changes(delivered: Delivered, load: Load) -> None:
    for market, days in delivered.much_changed_days.items():
        if days >= MANY_DAYS:
            say(
                f"warning: this changed {counted(days, 'closed day')} of {market} by a lot. "
                f"If that was a mistake, run: curvestream undo {load.id}"
            )


def _send(sender: Sender, messages: Sequence[Message | Refused]) -> Delivered:
    # The bad ones go too, if Kafka can hold them, so that the worker keeps them in the rejects.
    sendable = [
        message if isinstance(message, Message) else message.payload
        for message in messages
        if isinstance(message, Message) or len(message.payload) < MOST_BYTES
    ]
    with progress("Sending") as show:
        sent = sender.send(sendable, lambda count: show(count, len(sendable)))
    rejections = [message for message in messages if isinstance(message, Refused)]
    return Delivered(f"{counted(sent, 'message')} sent to Kafka", rejections)


def span_of(dates: Sequence[dt.date]) -> str:
    first, last = min(dates), max(dates)
    return f"{counted(len(set(dates)), 'day')}, {first}" + (f" to {last}" if first < last else "")
