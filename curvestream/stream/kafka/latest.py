"""The `latest` topic: each market's newest curve.

A live curve is sent from memory, and nothing waits for the broker. Any other is read from the store
once it is committed. After a failure every market's curve is sent again, so none stays outdated.
"""

import datetime as dt
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

import msgspec
from prometheus_client import Counter, Gauge

from curvestream.conventions.curve_conventions import curve_conventions
from curvestream.engine.machine import OpenCurve
from curvestream.errors import Unavailable
from curvestream.messages.outgoing import LatestMessage, curve_message
from curvestream.messages.results import PublishedCurve
from curvestream.storage import reading
from curvestream.storage.markets import brief_rows, market_versions
from curvestream.stream.background import FailureLog
from curvestream.stream.kafka.clients import ProducerClient
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.producer import Producer
from curvestream.stream.owner import Owner

_SETTINGS = {
    "linger_ms": 0,
    "max_in_flight_requests_per_connection": 5,  # idempotence keeps them in order
    "batch_size": 64 * 1024,
    "max_block_ms": 100,
    # A curve that waits longer could land after one from the market's next owner.
    "request_timeout_ms": 2000,
    "delivery_timeout_ms": 3000,
}
_REVIEW_EVERY_S, _RETRY_S = 1, 3
_RESTING = 4  # times as long as reading stored curves has taken

_SENT = Counter("curvestream_latest_curves", "Curves sent to the latest topic")
_FAILING = Gauge("curvestream_latest_failing", "1 while this worker cannot write the latest topic")
_ENCODER = msgspec.json.Encoder()
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)


class Latest:
    def __init__(self, cluster: Cluster, owner: Owner) -> None:
        self._topic, self._producer = cluster.latest_topic, Producer(cluster, _SETTINGS)
        self._owner = owner
        self._claimed_at: float | None = None  # of the claims under which all below was sent
        self._client: ProducerClient | None = None
        self._failure: BaseException | None = None
        self._sequence = 0
        self._versions: dict[str, int] = {}  # of the rows that have been dealt with
        self._sent: dict[str, object] = {}  # what went out last for each market
        self._changed: set[str] = set()
        self._lock, self._woken = threading.Lock(), threading.Event()

    def send_live(self, curves: Sequence[OpenCurve]) -> None:
        now, published = self._owner.store.now(), []
        for curve in curves:
            market, day = curve.market, curve.day
            conventions = curve_conventions(market, market.curve, day.by_tenor)
            about = market.name, curve.date, 0, now, "provisional"
            published.append((PublishedCurve(*about, conventions, day, curve.recomputing), curve))
        self._send(published)

    def committed(self, markets: Iterable[str]) -> None:
        """These markets have new stored curves."""
        if closed := {name for name in markets if self._owner.held.shown(name) is None}:
            self._changed |= closed
            self._woken.set()

    def run(self, stopping: threading.Event) -> None:
        """Keep the topic up to date with the store. The worker goes on if this fails."""
        failures, review_at = FailureLog(f"writing {self._topic}"), 0.0
        while not stopping.is_set():
            began, everything = time.thread_time(), time.monotonic() >= review_at
            review_at = time.monotonic() + _REVIEW_EVERY_S if everything else review_at
            with failures.catching():
                self._connect()
            _FAILING.set(self._client is None)
            if self._client is None:
                stopping.wait(_RETRY_S)
                continue
            with suppress(Unavailable):  # the worker says why
                self._send_stored(everything)
            stopping.wait(min(_RESTING * (time.thread_time() - began), _REVIEW_EVERY_S))
            self._woken.wait(review_at - time.monotonic())
        self._client = None
        self._producer.close()

    def _connect(self) -> None:
        if failure := self._failure:
            self._client = None
            self._producer.close()
            self._failure = None
            raise Unavailable(f"Kafka did not take a curve: {failure!r}")
        if self._client is None:
            self._client = self._producer.prepare({self._topic})
            self._versions, self._sent = {}, {}

    def _send_stored(self, everything: bool) -> None:
        self._woken.clear()
        names, self._changed = self._changed, set()
        owner = self._owner
        if self._claimed_at != (claimed_at := owner.held.claims.since) or claimed_at is None:
            # Its markets have changed, or their curves have been held back.
            self._versions, self._sent, self._claimed_at = {}, {}, claimed_at
        if claimed_at is None:
            return
        known, sent, unsent = self._versions, self._sent, []
        with owner.store.snapshot() as db:
            for name, version in market_versions(db).items() if everything else ():
                if shown := owner.held.shown(name):
                    known.pop(name, None)
                    unsent += [] if name in sent else [shown]
                elif known.get(name) != version:
                    names.add(name)
            rows = brief_rows(db, names)
            curves = reading.newest_curves(db, list(filter(owner.owns, rows)))
        self.send_live(unsent)
        for curve in curves:
            if sent.get(curve.market) != (curve.date, curve.revision):
                self._send([(curve, None)])
        known |= {row.name: row.version for row in rows}

    def _send(self, curves: Sequence[tuple[PublishedCurve, OpenCurve | None]]) -> None:
        """Each comes with the live curve that it is, or with None if it was read from the store."""
        owner = self._owner
        with self._lock:
            # Numbered by the database's clock before the claims are checked, so that a worker that
            # freezes in between has a lower number than the next owner.
            micros = (owner.store.now() - _EPOCH) // dt.timedelta(microseconds=1)
            self._sequence = max(self._sequence + 1, micros)
            if (client := self._client) is None or owner.held.claims.since is None:
                self._claimed_at = None
                return
            # A stored curve is left out if a live one has overtaken it.
            current = [
                (curve, live) for curve, live in curves if owner.held.shown(curve.market) is live
            ]
            values = [_encoded(curve, live, self._sequence) for curve, live in current]
            try:
                for (curve, live), value in zip(current, values, strict=True):
                    self._sent[curve.market] = None if live else (curve.date, curve.revision)
                    client.send(self._topic, value, curve.market.encode()).add_errback(self._fail)
            except Exception as error:
                self._fail(error)
        _SENT.inc(len(values))

    def _fail(self, error: BaseException) -> None:
        self._client, self._failure = None, error
        self._woken.set()


def _encoded(curve: PublishedCurve, live: OpenCurve | None, sequence: int) -> bytes:
    about = {"market": curve.market, "date": curve.date, "published_at": curve.published_at}
    own = {
        "revision": None if live else curve.revision,
        "historical": bool(live and live.historical),
    }
    return _ENCODER.encode(curve_message(curve, LatestMessage, **about, **own, sequence=sequence))
