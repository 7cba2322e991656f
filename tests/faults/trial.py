"""A deployment that is fed a known stream, so that it can be audited after a fault."""

import random
import time
import uuid
from collections import Counter
from itertools import count, islice

import msgspec
from msgspec.structs import replace

from curvestream.errors import Unavailable
from curvestream.messages.incoming import Message
from curvestream.storage.rejects import load_rejects
from testbed.audit import assert_all_published, assert_as_ingested, endless_days
from testbed.deployments import Deployment, wait_for

MARKETS = [f"desk-{number}" for number in range(8)]
_CONFIG = "".join(
    f'[markets.{name}]\nlike = "{("zero", "par")[n % 2]}"\n' for n, name in enumerate(MARKETS)
)


def _stream():
    """Whole days, half days, wrong days that are corrected later, and rubbish."""
    sources, corrections = [endless_days(name, seed) for seed, name in enumerate(MARKETS)], {}
    for number in count():
        day = next(sources[number % len(sources)])
        if number % 101 == 50:
            corrections[number + 40] = day
            day = replace(
                day, quotes=tuple(replace(q, rate_pct=q.rate_pct + 1) for q in day.quotes)
            )
        if number % 7 == 0:
            yield replace(day, quotes=day.quotes[:4], close=False)
        yield day
        if number in corrections:
            yield corrections.pop(number)
        if number % 97 == 20:
            # With a market, so that its partition and offset are the same in every run.
            yield msgspec.json.encode({"market": day.market, "rubbish": number})


class Trial(Deployment):
    """`broker` and `database` are there only if the trial may stop them."""

    broker = database = None

    def __init__(self, brokers, db_url, folder, seed=0):
        super().__init__(brokers, f"faults-{uuid.uuid4().hex[:12]}", db_url, folder, _CONFIG)
        self.random, self.counts, self.sent = random.Random(seed), Counter(), []
        self._stream = _stream()

    def draw(self, number, rubbish=True):
        """The next messages, which the store must hold in the end."""
        drawn = [m for m in islice(self._stream, number) if rubbish or isinstance(m, Message)]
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

    def audit_store(self):
        sound = [message for message in self.sent if isinstance(message, Message)]
        self.counts |= assert_as_ingested(self, sound)
        with self.store.snapshot() as db:
            rejects = load_rejects(db)
        assert {r.payload for r in rejects} == {m for m in self.sent if isinstance(m, bytes)}
        assert len({r.source for r in rejects}) == len(rejects), "a message was rejected twice"
        self.counts["messages"] = len(self.sent)

    def audit(self):
        self.settle()
        self.audit_store()
        self.counts |= assert_all_published(self)
        for process in self.processes:
            assert "Traceback" not in process.output(), process.log
