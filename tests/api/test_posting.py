import datetime as dt
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import msgspec
from msgspec.structs import replace

from curvestream.errors import Unavailable
from curvestream.storage.rejects import load_rejects
from curvestream.storage.store import Store
from curvestream.stream import destinations
from curvestream.stream.owner import Owner
from curvestream.stream.posting import PostedMessage
from testbed.bond_markets import ladder, simulated_days
from testbed.deployments import wait_for
from testbed.servers import serve_in_thread
from testbed.streams import calm_days, feed, quick_markets, results
from testbed.ticks import minutes, simulated_ticks, tick
from tests.support.receivers import Receiver

MARKETS = quick_markets(filters=("ekf",))
GOOD = {"market": "zero", "date": "2024-03-14", "quotes": [{"tenor": "1Y", "rate_pct": 3}]}


def post(http, message):
    return http.post("/v1/quotes", content=msgspec.json.encode(message))


def test_posts_from_many_clients_to_two_servers_give_the_results_of_one_batch(db_url, tmp_path):
    days = calm_days(12)
    with Store.open(f"sqlite:///{tmp_path / 'clean.db'}") as clean, Store.open(db_url) as store:
        feed(Owner(clean, MARKETS), days)
        with (
            serve_in_thread(store, MARKETS) as one,
            serve_in_thread(store, MARKETS) as other,
            ThreadPoolExecutor(6) as clients,
        ):
            answers = list(clients.map(post, [one, other] * 6, days))
        assert {(a.status_code, a.json()["status"]) for a in answers} == {(202, "processed")}
        assert results(store) == results(clean)


def test_a_bad_message_is_told_its_field_and_kept_among_the_rejects(http, store):
    bad = {
        "market": GOOD | {"market": "nowhere"},
        "date": GOOD | {"date": "2124-03-14"},
        "quotes[0].tenor": GOOD | {"quotes": [{"tenor": "soon", "rate_pct": 3}]},
        "quotes[0].rate_pct": GOOD | {"quotes": [{"tenor": "1Y", "rate_pct": "3"}]},
        "closed": GOOD | {"closed": True},
    }
    for field, message in bad.items():
        answer = post(http, message)
        assert (answer.status_code, field in answer.json()["detail"]) == (422, True)
    garbage = [b"", b"\xff\xfe", b"[" * 100_000, b'{"market": "\\ud800"}', b'{"\\u0000": NaN}']
    for body in garbage:
        assert http.post("/v1/quotes", content=body).json()["reason"] == "malformed"

    def kept():
        with store.snapshot() as db:
            return [reject.payload for reject in load_rejects(db)]

    wait_for(lambda: kept() == [*map(msgspec.json.encode, bad.values()), *garbage], "the rejects")
    assert http.get("/v1/markets/zero/quotes").json() == []


def test_a_conflict_refuses_its_own_message_and_no_other_of_the_batch(store):
    (day,), _ = simulated_days(ladder(8), 1)
    other_terms = replace(day, quotes=(replace(day.quotes[-1], coupon_pct=9.0),))
    stopping, now = threading.Event(), dt.datetime.now(dt.UTC)
    try:
        destination = destinations.EmbeddedDestination(store, MARKETS, stopping)
        first, second, third = destination.take(
            [PostedMessage(m, now) for m in (day, other_terms, day)]
        )
    finally:
        stopping.set()
    assert isinstance(first, str) and third == first and second.reason == "conflict"


def test_a_large_body_is_refused_before_it_is_sent(http):
    with socket.create_connection((http.base_url.host, http.base_url.port), 60) as connection:
        connection.sendall(
            b"POST /v1/quotes HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000001\r\n\r\n"
        )
        assert connection.recv(100).startswith(b"HTTP/1.1 413")
    of_unstated_length = (b" " * 100_000 for _ in range(11))
    assert http.post("/v1/quotes", content=of_unstated_length).status_code == 413


def test_a_failing_store_is_a_503_and_the_same_post_succeeds_later(http, monkeypatch):
    def fail(*_):
        raise Unavailable("postgresql://db.internal: down")

    with monkeypatch.context() as outage:
        outage.setattr(Store, "_connection", fail)
        answers = [post(http, GOOD), http.get("/v1/markets"), http.get("/readyz")]
        assert [answer.status_code for answer in answers] == [503] * 3
        assert "Retry-After" in answers[0].headers and "internal" not in answers[0].text
        assert http.get("/healthz").is_success and http.get("/metrics").is_success
    assert post(http, GOOD).status_code == 202


def test_quotes_are_stored_while_the_kernels_compile_and_computed_afterwards(store, monkeypatch):
    compiled = threading.Event()
    monkeypatch.setattr(destinations, "warm_up_live", compiled.wait)
    monkeypatch.setattr(destinations, "_KERNELS_WAIT_S", 0)
    with serve_in_thread(store, MARKETS, wait=False) as http:
        assert post(http, GOOD).json()["status"] == "queued"
        assert len(http.get("/v1/markets/zero/quotes").json()) == 1
        early = http.get("/v1/markets/zero/curve")
        assert (early.json(), early.headers["Curvestream-Stale-From"]) == ([], GOOD["date"])
        assert http.get("/readyz").status_code == 503
        compiled.set()
        wait_for(lambda: http.get("/v1/markets/zero/curve").json(), "the curve")


def test_an_open_day_closes_once_its_markets_time_has_passed(store):
    markets = quick_markets(filters=(), close_time=dt.time(17))
    feed(Owner(store, markets), [replace(calm_days(1)[0], close=False)])
    with serve_in_thread(store, markets) as http:
        wait_for(lambda: http.get("/v1/markets/zero/curve").json()[0]["status"] == "final", "it")


def test_a_list_of_ticks_is_taken_whole_and_its_last_tick_is_published_unasked(http, store):
    ticks = [tick(second, "10Y", 4 + second / 2000, "euro-aaa") for second in range(6)]
    naive = replace(ticks[3], time=ticks[3].time.replace(tzinfo=None))
    refused = post(http, [*ticks[:3], naive])
    assert refused.status_code == 422
    assert refused.json()["detail"].startswith("message 4: time: 2024-03-04T14:00:03 has no zone")
    assert minutes(store, "euro-aaa") == []
    answers = [post(http, part) for part in (ticks[:1], ticks[1:], [])]
    assert [[receipt["date"] for receipt in answer.json()] for answer in answers] == [
        ["2024-03-04"] * count for count in (1, 5, 0)
    ]

    def ten_year_pct():
        rows = http.get("/v1/markets/euro-aaa/curve", params={"at": "10Y"}).json()
        return rows[0]["zero_pct"] if rows else 0

    wait_for(lambda: ten_year_pct() > 4.0005, "the last tick's curve")


def test_a_live_jump_reaches_a_webhook(http):
    ticks, _ = simulated_ticks(200, jump_at=120)
    with Receiver() as receiver:
        http.post("/v1/subscriptions", json={"url": receiver.url, "kinds": ["live_jump"]})
        assert post(http, ticks).status_code == 202
        (sent,) = receiver.got(1)
    assert b'"time":"2024-03-04T14:02:' in sent.body
