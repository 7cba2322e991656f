"""The checks that keep a worker from passing over a message."""

import asyncio

import pytest
from faust.types import TP

from curvestream.errors import Unavailable
from curvestream.storage.offsets import Claim, advance_offsets, next_offsets
from curvestream.stream.kafka.cluster import Cluster
from curvestream.stream.kafka.consumer import App, Fetch
from curvestream.stream.kafka.gaps import MessagesLost, check_offsets
from curvestream.stream.kafka.topics import Topics


def test_messages_that_faust_dropped_are_not_jumped_over():
    async def read():
        app, tp = App(Cluster("unused:1"), dict, print, bool), TP("quotes", 0)
        app.next_offsets[tp] = Claim(5, None)
        for start, end in (5, 9), (3, 6), (9, 11):  # a repeat does no harm
            app.check_sequence(tp, Fetch(start, end, []))
        with pytest.raises(Unavailable, match="jumped from offset 11 to 12"):
            app.check_sequence(tp, Fetch(12, 20, []))

    asyncio.run(read())


def test_a_broker_that_has_lost_its_end_is_read_again_only_when_that_is_accepted(deployment):
    store = deployment.store
    deployment.send([b'{"market": "par"}'] * 3)
    with Topics(deployment.cluster) as topics:
        partitions = topics.partitions([deployment.quotes_topic])
        (used,) = [where for where, end in topics.ends(partitions).items() if end]
        with store.transaction() as db:
            advance_offsets(db, {used: 8})
        with pytest.raises(MessagesLost, match="read up to offset 8, but now ends at 3"):
            check_offsets(store, topics, partitions, accept_loss=False)
        check_offsets(store, topics, partitions, accept_loss=True)
    with store.snapshot() as db:
        assert next_offsets(db) == dict.fromkeys(partitions, 0)
