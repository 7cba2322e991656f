"""Whether a deployment ended as one clean run does, and told its topics all that it did."""

import datetime as dt
import math
import tempfile
from collections import Counter
from itertools import count, pairwise

import numpy as np
from sqlalchemy import select

from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Message
from curvestream.storage import tables
from curvestream.storage.store import Store
from curvestream.stream.backfill import ingest_messages

TOLERANCE = 1e-8

_YEARS = {"3M": 0.25, "6M": 0.5, "1Y": 1, "2Y": 2, "5Y": 5, "10Y": 10, "30Y": 30}
_OF_THE_RUN = {"revision", "published_at", "superseded_at", "digest", "historical"}
_RESULTS = {"curve": tables.curves, "state": tables.states, "alert": tables.alerts}


def endless_days(market, seed=0, first=dt.date(1950, 1, 2)):
    """A simulated market's closing messages, with a jump every 60 days."""
    random, factors = np.random.default_rng(seed), np.zeros(2)
    for number in count():
        factors = 0.995 * factors + random.normal(0, 0.04, 2)
        factors[0] += 0.8 * (number % 60 == 59) * (-1) ** (number // 60)
        level, slope = 5 + factors[0], factors[1] - 1.5
        rates = {
            tenor: level + slope * (1 - math.exp(-t / 2)) / (t / 2) + random.normal(0, 0.005)
            for tenor, t in _YEARS.items()
        }
        quotes = tuple(Quote(tenor, rate_pct=round(float(r), 3)) for tenor, r in rates.items())
        date = first + dt.timedelta(days=number // 5 * 7 + number % 5)
        yield Message(market, date, quotes, close=True)


def assert_clean(deployment, messages):
    """Returns counts of what was checked."""
    return assert_as_ingested(deployment, messages) + assert_all_published(deployment)


def assert_as_ingested(deployment, messages):
    """The results are those of one `ingest` into SQLite, and none was published twice."""
    reference = f"sqlite:///{tempfile.mkdtemp(dir=deployment.folder)}/clean.db"
    ingest_messages(reference, deployment.markets, messages, lambda done, total: None)
    with Store.open(reference) as clean:
        counts = assert_same_results(deployment.store, clean)
    for table in _RESULTS.values():
        query = select(*table.primary_key, table.c.status, table.c.digest)
        with deployment.store.snapshot() as db:
            revisions = db.execute(query.order_by(*table.primary_key)).all()
        for (*key, _, status, digest), (*next_key, _, next_status, next_digest) in pairwise(
            revisions
        ):
            assert (key, status, digest) != (next_key, next_status, next_digest), f"twice: {key}"
    return counts


def assert_same_results(store, clean):
    counts = Counter()
    for table in tables.quotes, tables.cusum, tables.minutes, *_RESULTS.values():
        found, expected = _standing(store, table), _standing(clean, table)
        assert len(found) == len(expected), f"{table.name}: {len(found)} rows, not {len(expected)}"
        for row, wanted in zip(found, expected, strict=True):
            for name, value in row._asdict().items():
                assert _same(value, getattr(wanted, name)), f"{table.name}.{name} of {row[:3]}"
        counts[table.name] = len(found)
    return counts


def assert_all_published(deployment):
    """Every revision is on its topic, and each market's events first appear in order."""
    counts = Counter()
    for kind in *_RESULTS, "reject":
        first, latest = {}, {}
        for event in deployment.published(kind):
            if event["event_id"] in first:
                assert event == first[event["event_id"]], f"a repeat differs: {event['event_id']}"
                counts["repeated events"] += 1
                continue
            assert event["event_id"] > latest.get(event["market"], 0) or not event["market"]
            first[event["event_id"]], latest[event["market"]] = event, event["event_id"]
        counts["events"] += len(first)
        columns = list(_RESULTS.get(kind, tables.rejects).primary_key)
        with deployment.store.snapshot() as db:
            stored = Counter(tuple(map(str, row)) for row in db.execute(select(*columns)))
        sent = Counter(tuple(str(event[c.name]) for c in columns) for event in first.values())
        assert sent == stored, f"{kind}s: unsent {stored - sent}, unknown {sent - stored}"[:1000]
    return counts


def _standing(store, table):
    query = select(*(column for column in table.c if column.name not in _OF_THE_RUN))
    if "status" in table.c:
        void = table.c.status.in_(["withdrawn", "retracted"])
        query = query.where(table.c.superseded_at.is_(None), ~void)
    keys = [column.name for column in table.primary_key if column.name not in _OF_THE_RUN]
    with store.snapshot() as db:  # sorted here, as the databases collate differently
        return sorted(db.execute(query), key=lambda row: [getattr(row, key) for key in keys])


def _same(found, expected):
    if isinstance(found, float | np.ndarray) and expected is not None:
        return np.array_equal(found, expected) or (
            np.shape(found) == np.shape(expected)
            and np.allclose(found, expected, rtol=0, atol=TOLERANCE, equal_nan=True)
        )
    return found == expected
