"""`demo`: the whole job on simulated markets. It contacts nobody."""

import datetime as dt
import os
import signal
import sys
import threading
import time
import webbrowser
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated

import msgspec
from cyclopts import Parameter

from curvestream.cli.kafka_options import KafkaOptions
from curvestream.cli.options import Settings
from curvestream.cli.output import print_table, progress, say
from curvestream.errors import InputError, Unavailable
from curvestream.feeds import simulated
from curvestream.feeds.simulated import SCENARIOS, Scenario
from curvestream.messages.incoming import Message
from curvestream.storage import reading
from curvestream.storage.reading import Period
from curvestream.storage.store import Store
from curvestream.stream.kafka.cluster import Cluster
from curvestream.views.curves import curve_table
from curvestream.views.table import Table
lazy from curvestream.api.server import run_server
lazy from curvestream.engine.live.ticks import warm_up_live
lazy from curvestream.stream.arrivals import Arrival
lazy from curvestream.stream.backfill import ingest_messages
lazy from curvestream.stream.kafka.sender import Sender
lazy from curvestream.stream.owner import Owner

_DEMO_DB = "sqlite:///curvestream-demo.db"
_TICK_SECONDS = 1
_REPORT_EVERY_SECONDS = 5
_FOUND_WITHIN = dt.timedelta(days=60)


def demo(
    *,
    serve: Annotated[bool | None, Parameter(negative="--no-serve")] = None,
    port: int | None = None,
    send: Annotated[bool, Parameter(negative=())] = False,
    settings: Settings = Settings(),
    kafka: KafkaOptions = KafkaOptions(),
) -> None:
    """Run the whole job on three simulated markets, each with a planted break.

    The results go to curvestream-demo.db unless a store is named.

    For example:

        curvestream demo --no-serve

    Parameters
    ----------
    serve
        Then show the page, with live ticks, until Ctrl-C. It is the default in a terminal.
    port
        The page's port; else any free one.
    send
        Instead, send the quotes to Kafka, and go on sending ticks until stopped.
    """
    # A broker that happens to be set in the environment must not get simulated quotes.
    cluster = kafka.cluster(settings.config)
    if send and cluster is None:
        raise InputError("--send needs a broker: give --kafka")
    if send and cluster:
        _send_for_ever(cluster, settings)
        return
    if cluster:
        say("note: the broker is used only with --send")
    settings = replace(settings, db=settings.db or settings.config.db or _DEMO_DB)
    today = dt.datetime.now(dt.UTC).date()
    with _stage("Compiling the models (only the first run takes long)"):
        warm_up_live()
    with _stage("Computing three simulated markets") as show:
        ingest_messages(settings.db_url, settings.markets, simulated.until_today(today), show)
    with settings.open_store() as store:
        _summarise(store, settings, today)
        if serve is None:
            serve = port is not None or (sys.stdin.isatty() and sys.stdout.isatty())
        if serve:
            _serve(store, settings, port or 0)
        else:
            say(f"To see the page: curvestream serve --db {store.name}")


@contextmanager
def _stage(description: str) -> Iterator[Callable[[int, int], None]]:
    """Show progress: as a bar on a terminal, and elsewhere as a line every few seconds."""
    began, done = time.monotonic(), threading.Event()

    def report() -> None:
        while not done.wait(_REPORT_EVERY_SECONDS):
            say(f"  {time.monotonic() - began:.0f} s so far")

    if not sys.stderr.isatty():
        say(description)
        threading.Thread(target=report, daemon=True).start()
    try:
        with progress(description) as show:
            yield show
    finally:
        done.set()


def _summarise(store: Store, settings: Settings, today: dt.date) -> None:
    at = "3M", "2Y", "10Y", "30Y"
    rows, stories = [], []
    for scenario in SCENARIOS:
        with store.snapshot() as db:
            curve = curve_table(db, settings.markets, scenario.market, Period(), ",".join(at))
        points = curve.records()
        rows.append([scenario.market, points[0]["date"], *(p["quoted_pct"] for p in points)])
        stories.append(_story(store, scenario, today))
    print("\nSimulated markets, not real quotes. The latest curves, in percent:\n")
    print_table(Table(["market", "date", *at], rows), "table")
    print("", *stories, sep="\n", flush=True)


def _story(store: Store, scenario: Scenario, today: dt.date) -> str:
    planted = simulated.last_break(scenario, today)
    with store.snapshot() as db:
        alerts = reading.alerts(db, scenario.market, Period(planted, planted + _FOUND_WITHIN))
    lines = [f"  {alert.date} {alert.alarm.kind} alert: {alert.alarm.message}" for alert in alerts]
    heading = f"{scenario.market}: {scenario.story} was planted on {planted}."
    return "\n".join([heading, *(lines or ["  No alert was raised."]), ""])


def _serve(store: Store, settings: Settings, port: int) -> None:
    owner, stop = Owner(store, settings.markets), threading.Event()

    def process(messages: Sequence[Message]) -> None:
        now = dt.datetime.now(dt.UTC)
        owner.process([Arrival(msgspec.json.encode(message), now) for message in messages])

    def show(url: str) -> None:
        say(f"The page is at {url}/ (Ctrl-C stops it).")
        # With no desktop, Python would start a text browser in this terminal.
        desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
        if desktop and sys.stdout.isatty():
            webbrowser.open(url)
        _tick(process, stop)

    try:
        run_server(store, settings.markets, port=port, on_ready=show, stop=stop)
    finally:
        stop.set()


def _send_for_ever(cluster: Cluster, settings: Settings) -> None:
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    with Sender(cluster, settings.markets) as sender:
        sender.send(simulated.until_today(dt.datetime.now(dt.UTC).date()))
        say("Sent the history of three simulated markets. Live ticks follow; Ctrl-C stops them.")
        _tick(sender.send, stop)


def _tick(send: Callable[[Sequence[Message]], object], stop: threading.Event) -> None:
    for messages in simulated.live(lambda: dt.datetime.now(dt.UTC)):
        try:
            send(messages)
        except Unavailable as error:
            say(f"warning: {error}")
        if stop.wait(_TICK_SECONDS):
            return
