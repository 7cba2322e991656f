"""Where posted messages go: through this process's own owner, or to Kafka."""

import threading
import time

import msgspec

from curvestream.errors import InputError, Rejected, Unavailable
from curvestream.markets.config import Markets
from curvestream.storage.markets import brief_rows
from curvestream.storage.store import Store
from curvestream.stream.arrivals import Arrival, check_arrival
from curvestream.stream.background import every
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.known_markets import KnownMarkets
from curvestream.stream.posting import PostedMessage, PostStatus
lazy from curvestream.engine.live.ticks import warm_up_live
lazy from curvestream.stream.kafka.sender import Sender
lazy from curvestream.stream.owner import Owner

_CATCH_UP_EVERY_S = 0.5
_DUE_EVERY_S = 0.025

# Long enough to load compiled kernels, and shorter than HTTP clients' usual timeout.
_KERNELS_WAIT_S = 3


class EmbeddedDestination:
    """While the kernels compile it stores quotes, and computes their results afterwards."""

    keeps_time = True

    def __init__(self, store: Store, markets: Markets, stopping: threading.Event) -> None:
        self._store, self._markets = store, markets
        self._made: Owner | None = None
        self._making = threading.Lock()
        self._compiled = threading.Event()
        self._wait_s: float = _KERNELS_WAIT_S
        every(_CATCH_UP_EVERY_S, "Recomputing", self._catch_up, stopping)
        every(_DUE_EVERY_S, "Publishing live curves", self._publish_due, stopping)

    def take(self, posts: list[PostedMessage]) -> list[PostStatus | Rejected]:
        waited_from = time.monotonic()
        owner = self._owner()
        arrivals = [Arrival(msgspec.json.encode(post.message), post.moment) for post in posts]
        if self._compiled.wait(waited_from + self._wait_s - time.monotonic()):
            report = owner.process(arrivals)
        else:
            self._wait_s = 0
            owner.known.read()
            checked = [check_arrival(arrival, owner.known, False) for arrival in arrivals]
            report = owner.store_quotes(checked, ticks=False)
        refused = {r.payload: Rejected(r.reason, r.detail, r.market) for r in report.rejections}
        with self._store.snapshot() as db:
            rows = brief_rows(db, {post.message.market for post in posts})
        behind = {row.name for row in rows if row.is_behind or row.live_due_at}
        return [
            refused.get(arrival.payload)
            or ("queued" if post.message.market in behind else "processed")
            for post, arrival in zip(posts, arrivals, strict=True)
        ]

    def why_not_ready(self) -> str | None:
        return None if self._compiled.is_set() else "the kernels are being compiled"

    def _owner(self) -> Owner:
        with self._making:
            self._made = self._made or Owner(self._store, self._markets)
            return self._made

    def _publish_due(self) -> bool:
        return self._compiled.is_set() and self._owner().store_due()

    def _catch_up(self) -> bool:
        owner = self._owner()
        warm_up_live()
        self._compiled.set()
        return owner.catch_up()


class KafkaDestination:
    keeps_time = False

    def __init__(self, cluster: Cluster, known: KnownMarkets) -> None:
        self.cluster, self._known, self._sender = cluster, known, Sender(cluster, known.latest)

    def take(self, posts: list[PostedMessage]) -> list[PostStatus | Rejected]:
        self._sender.markets = self._known.latest
        try:
            self._sender.send(post.message for post in posts)
        except Rejected as error:  # one is too large for Kafka: resend them singly to find it
            return [error] if len(posts) == 1 else [self.take([post])[0] for post in posts]
        except InputError as error:  # a refused login is not the poster's fault
            raise Unavailable(str(error)) from None
        return ["queued"] * len(posts)

    def why_not_ready(self) -> None:
        """Always ready: reads and events work while the broker is down."""

    def close(self) -> None:
        self._sender.__exit__()
