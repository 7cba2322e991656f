"""A deployment that is fed a known stream, so that it can be audited after a fault."""

import datetime as dt
import random
import time
import uuid
from collections import Counter
from itertools import islice

import msgspec
from msgspec.structs import replace
from sqlalchemy import select

from curvestream.errors import Unavailable
from curvestream.messages.incoming import Message
from curvestream.messages.validation import check
from curvestream.storage import tables
from curvestream.storage.rejects import load_rejects
from curvestream.stream.kafka.topics import Topics
from testbed.audit import assert_all_published, assert_as_ingested
from testbed.deployments import Deployment, read_topic, wait_for
from tests.faults.stream import CONFIG, UNDOING, VARIED_AFTER, endless_stream


class Trial(Deployment):
    """`broker` and `database` are there only if the trial may stop them."""

    broker = database = None

    def __init__(self, brokers, db_url, folder, seed=0):
        super().__init__(brokers, f"faults-{uuid.uuid4().hex[:12]}", db_url, folder, CONFIG)
        self.random, self.counts, self.sent = random.Random(seed), Counter(), []
        self._stream, self._records = endless_stream(), {}

    def draw(self, number, rubbish=True, loads=True):
        """The next messages, which the store must hold in the end."""
        drawn = [m for m in islice(self._stream, number) if rubbish or isinstance(m, Message)]
        drawn = [m for m in drawn if loads or isinstance(m, bytes) or not (m.load or m.undo)]
        self.sent += drawn
        return drawn

    def feed(self, number=300):
        messages = self.draw(number)

        def sent():
            try:
                return self.send(messages)
            except Unavailable:
                return 0

        wait_for(sent, "Kafka to take the messages")

    def burst(self):
        """Return at a random moment of the work on new messages."""
        self.feed()
        time.sleep(self.random.uniform(0, 0.6))

    def running(self, number):
        """That many workers, started if need be, once they are healthy."""
        workers = [p for p in self.processes if "worker" in p.log.name and p.child.poll() is None]
        workers += [self.worker() for _ in range(number - len(workers))]
        return [worker.ready() for worker in workers]

    def write(self, messages):
        path = self.folder / "messages.jsonl"
        path.write_bytes(b"\n".join(map(msgspec.json.encode, messages)))
        return path

    def remember_topic(self):
        """Keep what the quotes topic holds for the audit. Call it before any of that is deleted."""
        with Topics(self.cluster) as topics:
            ids = {partition.topic_id for partition in topics.partitions([self.quotes_topic])}
        for topic_id in ids:
            for record in read_topic(self.cluster, self.quotes_topic):
                self._records[topic_id, record.partition, record.offset] = record

    def audit_store(self):
        arrived = self._arrived()
        # A repeat must change nothing, so the clean run gets each message once. Only where a load
        # is undone does it matter what was repeated, and there the clean run gets what arrived.
        once = [m for m in self.sent if isinstance(m, Message) and m.market not in UNDOING]
        repeated = [m for _, m in arrived if isinstance(m, Message) and m.market in UNDOING]
        self.counts |= assert_as_ingested(self, once + repeated)
        self._audit_rejects(arrived)
        self._audit_variety()
        self.counts["messages"] = len(self.sent)
        self.counts["repeated messages"] = len(arrived) - len(self.sent)

    def audit(self):
        self.settle()
        self.audit_store()
        self.counts |= assert_all_published(self)
        for process in self.processes:
            assert "Traceback" not in process.output(), process.log

    def _arrived(self):
        """Each message that reached the product, repeats included, after its place on Kafka."""
        self.remember_topic()
        if not self._records:  # this trial writes to the store without Kafka
            return [(None, message) for message in self.sent]
        rubbish = {message for message in self.sent if isinstance(message, bytes)}
        arrived = [
            (
                f"{r.topic}/{r.partition}/{r.offset}",
                r.value if r.value in rubbish else msgspec.json.decode(r.value, type=Message),
            )
            for r in self._records.values()
        ]
        sent, found = set(map(self._content, self.sent)), {self._content(m) for _, m in arrived}
        assert sent == found, f"Kafka lost {sent - found}, and added {found - sent}"[:1000]
        return arrived

    def _content(self, message):
        """The message without what `ingest` changes: it checks each one, and sets its load."""
        if isinstance(message, bytes):
            return message
        return check(replace(message, load=None), self.markets, dt.datetime.now(dt.UTC))

    def _audit_rejects(self, arrived):
        """Rubbish and the messages of an undone load are rejected, once for each arrival."""
        expected, undone = Counter(), set()
        for place, message in arrived:
            if isinstance(message, bytes):
                expected[place, "malformed", message] += 1
            elif message.undo:
                undone.add((message.market, message.undo))
            elif message.load and (message.market, message.load.id) in undone:
                expected[place, "conflict", None] += 1
        with self.store.snapshot() as db:
            found = Counter(
                (r.source, r.reason, None if r.reason == "conflict" else r.payload)
                for r in load_rejects(db)
            )
        assert found == expected, f"rejects: no {expected - found}, but {found - expected}"[:1000]
        self.counts["conflicts"] = sum(n for key, n in found.items() if key[1] == "conflict")

    def _audit_variety(self):
        """Count what ticks, rules and undos have left, since equal results could all be empty."""
        alerts, loads = tables.alerts.c, tables.loads.c
        standing = alerts.superseded_at.is_(None), alerts.status != "retracted"
        with self.store.snapshot() as db:
            raised = db.execute(select(alerts.kind, alerts.time).where(*standing)).all()
            undone = set(db.scalars(select(loads.id).where(loads.undone_at.is_not(None))))
        sound = [message for message in self.sent if isinstance(message, Message)]
        assert undone == {message.undo for message in sound if message.undo}
        of_ticks = {message.load.id for message in sound if message.load and message.time}
        found = {
            "minutes": self.counts["minutes"],
            "live jumps": sum(kind == "live_jump" for kind, _ in raised),
            "live rule alerts": sum(kind == "rule" and bool(at) for kind, at in raised),
            "closing rule alerts": sum(kind == "rule" and not at for kind, at in raised),
            "undone loads of quotes": len(undone - of_ticks),
        }
        if of_ticks:  # `kill_ingest` has none, as `ingest` replaces a message's load with its own
            found["undone loads of ticks"] = len(undone & of_ticks)
        assert all(found.values()) or len(self.sent) < VARIED_AFTER, f"a count is zero: {found}"
        self.counts |= Counter(found)
