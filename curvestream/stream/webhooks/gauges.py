"""The queues' length and age. They come from the store, so every server shows the same."""

from prometheus_client import Gauge

from curvestream.storage.store import Store
from curvestream.storage.webhooks import pending_deliveries

_PENDING = Gauge("curvestream_webhook_pending", "Deliveries that are waiting")
_OLDEST = Gauge(
    "curvestream_webhook_oldest_pending_seconds", "How long the oldest delivery has waited"
)


def measure_queues(store: Store) -> None:
    with store.snapshot() as db:
        queues = pending_deliveries(db).values()
    now = store.now()
    _PENDING.set(sum(count for count, _ in queues))
    _OLDEST.set(max(((now - since).total_seconds() for _, since in queues), default=0))
