"""Sends webhooks: at least once, in order for each subscription, and no receiver delays another.

Only a subscription's oldest pending delivery is tried. A process first claims it in the store, for
longer than an attempt can last. If the process dies, the claim expires and another takes over.
"""

import asyncio
import datetime as dt
import logging

from prometheus_client import Counter

from curvestream.storage import webhooks
from curvestream.storage.store import Store
from curvestream.storage.webhooks import Delivery, Subscription
from curvestream.stream.background import FailureLog
from curvestream.stream.webhooks.attempts import ATTEMPT_SECONDS, AttemptResult, attempt
from curvestream.stream.webhooks.retries import GONE, after_attempt

_log = logging.getLogger(__name__)

POLL_S = 0.2

_CLAIM = dt.timedelta(seconds=ATTEMPT_SECONDS + 5)
_STOPPING_S = 3

_ATTEMPTS = Counter("curvestream_webhook_attempts", "Attempts at delivering alerts", ["outcome"])
_GIVEN_UP = Counter("curvestream_webhooks_given_up", "Alerts that will never be delivered")
for _outcome in "delivered", "failed", "gone":
    _ATTEMPTS.labels(_outcome)


class WebhookSender:
    def __init__(self, store: Store, allow_private: bool) -> None:
        self._store, self._allow_private = store, allow_private
        self._under_way: dict[str, asyncio.Task[None]] = {}  # by subscription
        self._woken = asyncio.Event()
        self._stopping = False

    async def run(self) -> None:
        """Until `stop`; attempts that are under way then get a moment to end."""
        failures = FailureLog("Delivering webhooks")
        while not self._stopping:
            self._woken.clear()
            with failures.catching():
                busy = set(self._under_way)
                for subscription, delivery in await asyncio.to_thread(self._claim_due, busy):
                    task = asyncio.create_task(self._deliver(subscription, delivery))
                    self._under_way[subscription.id] = task
            timer = asyncio.get_running_loop().call_later(POLL_S, self._woken.set)
            await self._woken.wait()
            timer.cancel()
        if self._under_way:
            await asyncio.wait(self._under_way.values(), timeout=_STOPPING_S)

    def stop(self) -> None:
        self._stopping = True
        self._woken.set()

    def _claim_due(self, busy: set[str]) -> list[tuple[Subscription, Delivery]]:
        with self._store.snapshot() as db:
            due = webhooks.due_deliveries(db, self._store.now())
            # Claim in a fixed order, so that two processes cannot deadlock.
            due = sorted((d for d in due if d.subscription not in busy), key=lambda d: d.number)
            if not due:
                return []
            subscriptions = {s.id: s for s in webhooks.load_subscriptions(db)}
        with self._store.transaction() as db:
            now = self._store.now()
            claims = [webhooks.claim(db, delivery, now, now + _CLAIM) for delivery in due]
        return [(subscriptions[claim.subscription], claim) for claim in claims if claim]

    async def _deliver(self, subscription: Subscription, delivery: Delivery) -> None:
        try:
            with FailureLog(f"Delivering {delivery.id}").catching():
                answer = await attempt(subscription, delivery, self._allow_private)
                await asyncio.to_thread(self._record, delivery, answer)
        finally:
            del self._under_way[subscription.id]
            self._woken.set()

    def _record(self, claimed: Delivery, answer: AttemptResult) -> None:
        delivery = after_attempt(claimed, answer, self._store.now())
        with self._store.transaction() as db:
            # Lock the subscription before its deliveries, as unsubscribing does, or they deadlock.
            if answer.status == GONE:
                webhooks.stop_subscription(db, delivery.subscription, but=delivery.id)
            webhooks.update_delivery(db, delivery, claimed.attempts)
        failure = "gone" if answer.status == GONE else "failed"
        _ATTEMPTS.labels(failure if answer.error else "delivered").inc()
        if delivery.status == "failed":
            _GIVEN_UP.inc()
        if answer.error:
            then = "given up" if delivery.status == "failed" else "will be retried"
            about = delivery.subscription, delivery.id, delivery.attempts, answer.error, then
            _log.warning("Webhook %s, %s, attempt %d: %s; %s", *about)
