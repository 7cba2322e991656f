"""Copies each alert from the outbox into its subscribers' queues, exactly once."""

import secrets

from sqlalchemy import Connection

from curvestream.messages.outgoing import AlertMessage
from curvestream.storage import events, webhooks
from curvestream.storage.store import Store
from curvestream.storage.webhooks import CURSOR, Delivery, Subscription
from curvestream.stream.webhooks.attempts import queued_alert

_AT_ONCE = 200

# While no alert comes, the cursor is written only once in this many events.
_IDLE_EVENTS = 500


def new_delivery_id() -> str:
    return "msg_" + secrets.token_hex(12)


def dispatch(store: Store) -> bool:
    """Queue the next alerts. True if there may be more."""
    with store.snapshot() as db:
        if not _is_due(db):
            return False
    with store.transaction() as db:
        start = min((s.after_event for s in webhooks.load_subscriptions(db)), default=None)
        if start is None:
            return False
        events.open_cursor(db, CURSOR, start)
        if (after := events.lock_cursor(db, CURSOR)) is None:
            return False  # another process is dispatching
        # Read `latest` first: read after the alerts, it could skip one committed in between.
        latest = events.last_event_id(db)
        alerts = events.read_events(db, after, _AT_ONCE, ["alert"])
        subscriptions = webhooks.load_subscriptions(db, hold=True)
        now = store.now()
        for event in alerts:
            alert = event.message
            assert isinstance(alert, AlertMessage)
            queued = [
                Delivery(
                    new_delivery_id(), s.id, alert.id, event.encoded(), now, next_attempt_at=now
                )
                for s in subscriptions
                if _covers(s, alert) and _should_deliver(db, s, alert)
            ]
            webhooks.add_deliveries(db, queued)
        events.move_cursor(db, CURSOR, alerts[-1].id if alerts else latest)
    return bool(alerts)


def _is_due(db: Connection) -> bool:
    after = events.cursor_position(db, CURSOR)
    if after is None:  # one subscription may have been added while the only other was removed
        return bool(webhooks.load_subscriptions(db))
    waiting = events.count_events(db, after)
    return waiting >= _IDLE_EVENTS or bool(waiting and events.read_events(db, after, 1, ["alert"]))


def _covers(subscription: Subscription, alert: AlertMessage) -> bool:
    return (
        subscription.status == "active"
        and alert.event_id > subscription.after_event
        and (subscription.markets is None or alert.market in subscription.markets)
        and (subscription.kinds is None or alert.kind in subscription.kinds)
    )


def _should_deliver(db: Connection, subscription: Subscription, alert: AlertMessage) -> bool:
    retracted = alert.status == "retracted"
    if retracted and alert.revision == 1:  # its days came together, so it was never raised
        return False
    if alert.historical and not retracted and (alert.cause is None or alert.revision == 1):
        return False
    last = webhooks.last_delivery(db, subscription.id, alert.id)
    sent = queued_alert(last) if last else None
    if alert.historical:  # only to put right what was sent
        return bool(sent and sent.status == "raised" and (retracted or sent.ended != alert.ended))
    # A revision that leaves the sentence as it was would only repeat it in a chat.
    said = sent and (sent.status, sent.message, sent.ended)
    repeats = said == (alert.status, alert.message, alert.ended)
    return not (repeats and subscription.format == "text" and last and last.status != "failed")
