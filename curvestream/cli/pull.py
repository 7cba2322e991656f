"""`pull`: publishers' quotes into the store, or onto Kafka."""

import datetime as dt
import signal
import sys
from collections.abc import Sequence
from functools import partial
from typing import Annotated

from cyclopts import Parameter, validators

from curvestream.cli.destinations import Deliver, open_destination, span_of, warn_of_large_changes
from curvestream.cli.kafka_options import KafkaOptions
from curvestream.cli.options import From, Settings, To
from curvestream.cli.output import say
from curvestream.errors import CurvestreamError, InputError
from curvestream.feeds.findings import counted
from curvestream.feeds.pulling import gaps
from curvestream.feeds.pulling.jobs import plan
from curvestream.feeds.pulling.puller import Puller, PullOptions, PullOutcome, PullTarget
from curvestream.messages.incoming import Load, Message
from curvestream.messages.loads import in_load, start_load
from curvestream.storage.markets import market_rows
from curvestream.storage.missing_days import read_missing_days, replace_missing_days
from curvestream.stream.metrics_server import serve_metrics

_Addresses = Annotated[
    tuple[str, ...],
    Parameter(name="--address", env_var="CURVESTREAM_ADDRESS", negative=(), show_default=False),
]


def pull(
    *markets: Annotated[str, Parameter(name="market")],
    first: From = None,
    last: To = None,
    watch: Annotated[bool, Parameter(negative=())] = False,
    publisher: str | None = None,
    addresses: _Addresses = (),
    timeout: Annotated[float, Parameter(validator=validators.Number(gt=0, lte=3600))] = 30.0,
    metrics_port: int | None = None,
    metrics_host: str = "127.0.0.1",
    settings: Settings = Settings(),
    kafka: KafkaOptions = KafkaOptions(),
) -> None:
    """Fetch what publishers have since the last stored day, and a week back for revisions.

    A market with nothing stored starts a month back, or at --from. Days that a publisher
    leaves out are named, and asked for again by later pulls.

    For example:

        curvestream pull us-treasury --from 2024-01-01

    Parameters
    ----------
    markets
        Else each publisher's nominal curve.
    watch
        Keep going, on each publisher's schedule.
    publisher
        treasury, fred, ecb, boe, boc, mof or b3; else the market's own.
    addresses
        PUBLISHER=URL, to fetch from a mirror or a new address.
    timeout
        Seconds to wait for a silent server.
    metrics_port
        Serve /metrics and /healthz.
    metrics_host
        The address to serve them on.
    """
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}")
    if watch and last:
        raise InputError("--watch has no last day: leave out --to")
    known = settings.known_markets
    jobs = plan(markets, known, publisher, _by_publisher(addresses))
    options = PullOptions(first=first, last=last, watch=watch, timeout_s=timeout)
    if watch:
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    failed = set()
    cluster = kafka.cluster(settings.config)
    with (
        serve_metrics(metrics_port, metrics_host),
        open_destination(settings, cluster, whole=True) as deliver,
    ):
        # With Kafka, a store that is named tells each market's last day and keeps its gaps.
        has_store = cluster is None or settings.db or settings.config.db
        destination = PullTarget(
            last_date=lambda market: _last_date(settings, market) if has_store else None,
            deliver=partial(_deliver, deliver, None if watch else start_load("pull")),
            load_missing=partial(_load_missing, settings) if has_store else None,
            save_missing=partial(_save_missing, settings) if has_store else None,
        )
        for outcome in Puller(jobs, known, destination, options).run():
            say(_in_words(outcome))
            if outcome.failure:
                failed.add(outcome.job.market)
    if failed:
        raise CurvestreamError(f"the pull failed for {', '.join(sorted(failed))}")


def _deliver(deliver: Deliver, load: Load | None, messages: Sequence[Message]) -> str:
    """With no load for the whole run, each round has one, if it changes anything."""
    load = load or start_load("pull --watch", routine=True)
    delivered = deliver(in_load(load, messages))
    warn_of_large_changes(delivered, load)
    return delivered.summary


def _last_date(settings: Settings, market: str) -> dt.date | None:
    with settings.open_store(create=True) as store, store.snapshot() as db:
        row = market_rows(db).get(market)
    return row.last_date if row else None


def _load_missing(settings: Settings, market: str) -> gaps.MissingDays:
    with settings.open_store(create=True) as store, store.snapshot() as db:
        return read_missing_days(db, market)


def _save_missing(settings: Settings, market: str, missing: gaps.MissingDays) -> gaps.MissingDays:
    with settings.open_store(create=True) as store, store.transaction() as db:
        return replace_missing_days(db, market, missing)


def _by_publisher(addresses: tuple[str, ...]) -> dict[str, str]:
    pairs = [address.partition("=") for text in addresses for address in text.split()]
    if not all(name.isalnum() and url for name, _, url in pairs):
        raise InputError("--address must be PUBLISHER=URL, such as ecb=https://mirror.example/YC/")
    return {name: url for name, _, url in pairs}


def _in_words(outcome: PullOutcome) -> str:
    parts = [f"{span_of(outcome.dates)}: {outcome.receipt}"] if outcome.dates else []
    if outcome.failure:
        parts.append(f"failed: {outcome.failure}")
    parts = parts or ["no quotes for these days"]
    for days, fate in (outcome.missing, "a later pull asks again"), (outcome.given_up, "given up"):
        if days:
            which = gaps.in_words(days, outcome.job.calendar)
            parts.append(f"{counted(len(days), 'business day')} missing ({which}): {fate}")
    if outcome.next_pull:
        parts.append(f"next at {outcome.next_pull:%Y-%m-%d %H:%M} UTC")
    return f"{outcome.job.market} from {outcome.job.publisher}: {'; '.join(parts)}"
