"""The `latest` topic: each market's newest curve.

A live curve is sent from memory, and nothing waits for the broker. Any other is read from the store
once it is committed. After a failure every market's curve is sent again, so none stays outdated.
"""

import datetime as dt
import logging
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

import msgspec
from kafka import errors
from prometheus_client import Counter, Gauge

from curvestream.conventions.curve_conventions import curve_conventions
from curvestream.engine.machine import OpenCurve
from curvestream.errors import Unavailable
from curvestream.messages.outgoing import LatestMessage, curve_message
from curvestream.messages.results import PublishedCurve
from curvestream.storage import reading
from curvestream.storage.markets import MarketRow, brief_rows, market_versions
from curvestream.stream.background import FailureLog
from curvestream.stream.kafka.clients import ProducerClient
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.producer import Producer
from curvestream.stream.owner import Owner

log = logging.getLogger(__name__)

_SETTINGS = {
    "linger_ms": 0,
    "max_block_ms": 100,
    # A curve that waits longer could land after one from the market's next owner.
    "request_timeout_ms": 2000,
    "delivery_timeout_ms": 3000,
}
_REVIEW_EVERY_S, _RETRY_S = 1, 10
_RESTING = 4  # times as long as reading stored curves has taken

_SENT = Counter("curvestream_latest_curves", "Curves sent to the latest topic")
_FAILING = Gauge("curvestream_latest_failing", "1 while this worker cannot write the latest topic")
_ENCODER = msgspec.json.Encoder()


class Latest:
    def __init__(self, cluster: Cluster, owner: Owner, owns: Callable[[MarketRow], bool]) -> None:
        self._topic, self._producer = cluster.latest_topic, Producer(cluster, _SETTINGS)
        self._owner, self._owns = owner, owns
        self._client: ProducerClient | None = None
        self._failure: BaseException | None = None
        self._sequence = 0
        self._versions: dict[str, int] = {}  # of the rows that have been dealt with
        self._sent: dict[str, object] = {}  # what went out last for each market
        self._changed: set[str] = set()
        self._lock, self._woken = threading.Lock(), threading.Event()

    def send_live(self, curve: OpenCurve) -> None:
        market, day = curve.market, curve.day
        conventions = curve_conventions(market, market.curve, day.by_tenor)
        about = market.name, curve.date, 0, self._owner.store.now(), "provisional"
        self._send(
            PublishedCurve(*about, conventions, day, curve.recomputing), curve, curve.historical
        )

    def committed(self, markets: Iterable[str]) -> None:
        """These markets have new stored curves."""
        if closed := {name for name in markets if self._owner.shown(name) is None}:
            self._changed |= closed
            self._woken.set()

    def reassigned(self) -> None:
        self._versions, self._sent = {}, {}

    def run(self, stopping: threading.Event) -> None:
        """Keep the topic up to date with the store. The worker goes on if this fails."""
        failures, review_at = FailureLog(f"writing {self._topic}"), 0.0
        while not stopping.is_set():
            began, rest_s = time.thread_time(), _RETRY_S
            with failures.catching():
                self._connect()
                if everything := time.monotonic() >= review_at:
                    review_at = time.monotonic() + _REVIEW_EVERY_S
                self._send_stored(everything)
                rest_s = 0
            _FAILING.set(bool(rest_s) and self._client is None)
            stopping.wait(rest_s or min(_RESTING * (time.thread_time() - began), _REVIEW_EVERY_S))
            self._woken.wait(review_at - time.monotonic())
        self._client = None
        self._producer.close()

    def _connect(self) -> None:
        if failure := self._failure:
            self._client = None
            self._producer.close()
            self._failure = None
            if isinstance(failure, errors.KafkaError) and not failure.retriable:
                raise Unavailable(f"Kafka refused a curve: {failure!r}")
        if self._client is None:
            self._client = self._producer.prepare({self._topic})
            self.reassigned()

    def _send_stored(self, everything: bool) -> None:
        self._woken.clear()
        names, self._changed = self._changed, set()
        owner, known, sent = self._owner, self._versions, self._sent
        if not owner.claims.is_current:
            self.reassigned()  # live curves have been held back meanwhile
            return
        with owner.store.snapshot() as db:
            for name, version in market_versions(db).items() if everything else ():
                if shown := owner.shown(name):
                    known.pop(name, None)
                    if name not in sent:
                        self.send_live(shown)
                elif known.get(name) != version:
                    names.add(name)
            rows = brief_rows(db, names)
            curves = reading.newest_curves(db, list(filter(self._owns, rows)))
        for curve in curves:
            if sent.get(curve.market) != (key := (curve.date, curve.revision)):
                self._send(curve, key, is_stored=True)
        known |= {row.name: row.version for row in rows}

    def _send(
        self, curve: PublishedCurve, key: Any, historical: bool = False, is_stored: bool = False
    ) -> None:
        name, owner = curve.market, self._owner
        with self._lock:
            # Numbered by the database's clock before the claims are checked, so that a worker that
            # freezes in between has a lower number than the next owner.
            micros = (owner.store.now() - _EPOCH) // dt.timedelta(microseconds=1)
            self._sequence = max(self._sequence + 1, micros)
            client = self._client
            if client is None or not owner.claims.is_current:
                self._sent.pop(name, None)
                return
            if (shown := owner.shown(name)) is not None and shown is not key:
                return  # a live curve has overtaken this one
            message = curve_message(
                curve,
                LatestMessage,
                market=name,
                date=curve.date,
                published_at=curve.published_at,
                revision=curve.revision if is_stored else None,
                historical=historical,
                sequence=self._sequence,
            )
            self._sent[name] = key if is_stored else None
            try:
                client.send(self._topic, _ENCODER.encode(message), name.encode()).add_errback(
                    self._fail
                )
            except Exception as error:
                self._fail(error)
        _SENT.inc()

    def _fail(self, error: BaseException) -> None:
        self._client, self._failure = None, error
        self._woken.set()


_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
