"""`serve` and the two example programs, as real processes."""

import datetime as dt
import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import msgspec
import pytest

from curvestream.storage import tables
from curvestream.storage.store import Store
from testbed.deployments import Deployment, wait_for
from testbed.servers import Server, listen
from testbed.streams import calm_days
from tests.support.receivers import HANG, Receiver, announce

EXAMPLES = Path(__file__).parents[2] / "examples"
PRIVATE = "--allow-private-webhooks"


@contextmanager
def example(folder, name, *arguments, **environment):
    """It gives a function that waits for so many lines of output."""
    out = folder / f"{name}.out"
    command = [sys.executable, EXAMPLES / name, *map(str, arguments)]
    with out.open("w") as file:
        child = subprocess.Popen(
            command, stdout=file, env=os.environ | {"no_proxy": "*"} | environment
        )

    def lines(count):
        wait_for(lambda: out.read_text().count("\n") >= count or child.poll() is not None, name)
        return out.read_text().splitlines()

    try:
        yield lines
    finally:
        child.kill()
        child.wait()


def test_kill_9_loses_no_post_no_webhook_and_no_event_of_a_follower(sqlite_url, tmp_path):
    tokens = {"CURVESTREAM_TOKEN": "full-t0ken", "CURVESTREAM_READ_TOKEN": "read-t0ken"}
    with (
        Store.open(sqlite_url) as store,
        Receiver(HANG, 200) as receiver,
        Server(sqlite_url, tmp_path, PRIVATE, "--verbose", **tokens) as first,
        example(tmp_path, "follow_alerts.py", first.url, **tokens) as followed,
    ):
        url = receiver.url + "/hidden-path"
        secret = first.http.post("/v1/subscriptions", json={"url": url}).json()["secret"]
        wait_for(lambda: first.metric("curvestream_event_listeners"), "the follower")
        assert first.http.post(
            "/v1/quotes", content=msgspec.json.encode(calm_days(1)[0])
        ).is_success
        announce(store, 0, market="par"), receiver.got(1)
        first.kill()
        announce(store, 0, None, market="par")
        with store.transaction() as db:  # in place of waiting for the dead one's claim to run out
            claimed_until = db.scalar(
                tables.deliveries.select().with_only_columns(tables.deliveries.c.next_attempt_at)
            )
            assert claimed_until < dt.datetime.now(dt.UTC) + dt.timedelta(seconds=15)
            db.execute(tables.deliveries.update().values(next_attempt_at=dt.datetime.now(dt.UTC)))

        port = first.http.base_url.port
        with Server(sqlite_url, tmp_path, PRIVATE, "--verbose", port=port, **tokens) as second:
            cut_short, again, later = receiver.got(3)
            assert (cut_short.headers["webhook-id"], cut_short.body) == (
                again.headers["webhook-id"],
                again.body,
            )
            assert later.json["status"] == "retracted"
            assert followed(2) == [f"par 2024-01-01 {s} day 0" for s in ("raised", "retracted")]
            wait_for(lambda: second.http.get("/v1/markets/zero/curve").json(), "the curve")
            assert second.stop() == 0  # though the follower is still listening
    log = first.output() + second.output()
    assert not [
        text for text in ("t0ken", "hidden-path", secret[6:], "Traceback", "ERROR") if text in log
    ]


def test_with_kafka_a_post_reaches_listeners_and_the_pricing_example(
    kafka, topic_prefix, postgres_url, tmp_path
):
    quotes = [
        {"tenor": tenor, "rate_pct": rate} for tenor, rate in [("1Y", 3), ("5Y", 3.5), ("10Y", 4)]
    ]
    message = {"market": "zero", "date": "2024-03-14", "close": True, "quotes": quotes}
    with (
        Deployment(kafka, topic_prefix, postgres_url, tmp_path) as deployment,
        Server(postgres_url, tmp_path, "--kafka", kafka, "--topic-prefix", topic_prefix) as server,
        listen(server.http, type="curve") as curves,
    ):
        assert server.http.post("/v1/quotes", json=message | {"date": "x"}).status_code == 422
        assert server.http.post("/v1/quotes", json=message).json()["status"] == "queued"
        deployment.worker()
        deployment.settle()
        assert [next(curves)] == deployment.published("curve")
        assert [reject["source"] for reject in deployment.published("reject")] == ["http"]
        (row,) = server.http.get("/v1/markets/zero/curve?at=87M").json()
        flags = "--years", 7.25, "--topic", f"{topic_prefix}.curves"
        with example(tmp_path, "price_cash_flow.py", kafka, "zero", *flags) as printed:
            date, status, value = printed(1)[0].split()
    assert (date, status) == ("2024-03-14", "final")
    assert float(value) == pytest.approx(1e6 * row["discount"], rel=7.25 * 0.5e-4)


def test_a_port_in_use_is_one_line_of_error(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("serve", "--port", taken.getsockname()[1])
    assert outcome.code == 1 and "--port: cannot listen" in outcome.err
