import base64
import hmac
import logging
import socket
from contextlib import ExitStack

import msgspec
import pytest

from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from curvestream.stream.webhooks import attempts, retries
from testbed.deployments import wait_for
from testbed.servers import serve_in_thread
from testbed.streams import calm_days, feed, quick_markets, shifted
from tests.support.receivers import HANG, Receiver, announce


def serving(store):
    return serve_in_thread(store, quick_markets(), allow_private_webhooks=True)


def subscribe(http, url, **more):
    return http.post("/v1/subscriptions", json={"url": url, **more}).raise_for_status().json()


def deliveries(http, subscription, until=lambda found: found[0]["status"] != "pending"):
    def listed():
        found = http.get(f"/v1/subscriptions/{subscription['id']}/deliveries").json()
        return found and until(found) and found

    return wait_for(listed, "the deliveries", 90)


def assert_signed(post, secret):
    """By the specification's own recipe."""
    signed = f"{post.headers['webhook-id']}.{post.headers['webhook-timestamp']}.".encode()
    key = base64.b64decode(secret.removeprefix("whsec_"))
    digest = base64.b64encode(hmac.digest(key, signed + post.body, "sha256")).decode()
    assert post.headers["webhook-signature"] == f"v1,{digest}"


def test_an_alert_arrives_signed_as_a_message_or_as_a_line(http, store):
    with Receiver() as program, Receiver() as chat:
        first, second = subscribe(http, program.url), subscribe(http, chat.url, format="text")
        announce(store, 0, message="The level rose 50 bp.")
        (message,), (line,) = program.got(1), chat.got(1)
    assert_signed(message, first["secret"]), assert_signed(line, second["secret"])
    assert message.json.items() >= {"type": "alert", "market": "zero", "status": "raised"}.items()
    assert line.json == {"text": "zero, 2024-01-01, jump alert: The level rose 50 bp."}
    (listed,) = deliveries(http, first)
    assert (listed["id"], listed["status"]) == (message.headers["webhook-id"], "delivered")


def test_a_posted_jump_is_delivered_and_its_correction_retracts_it(http, store):
    *past, calm = calm_days(80)
    feed(Owner(store, quick_markets(filters=("ekf",))), past)
    with Receiver() as receiver:
        subscribe(http, receiver.url, markets=["zero"], kinds=["jump"])
        for message in shifted(calm, 0.8), calm:
            http.post("/v1/quotes", content=msgspec.json.encode(message)).raise_for_status()
        raised, retracted = (post.json for post in receiver.got(2))
    assert (raised["status"], retracted["status"]) == ("raised", "retracted")
    assert raised["id"] == retracted["id"] and raised["size_bp"] == pytest.approx(80, abs=15)


def test_a_failure_is_retried_under_one_id_before_anything_later_is_sent(http, store, caplog):
    caplog.set_level(logging.DEBUG, "curvestream")
    with Receiver((503, {"Retry-After": "2"}), 200) as receiver:
        subscription = subscribe(http, receiver.url + "/T0P-SECRET")
        announce(store, 0), announce(store, 1)
        first, again, later = receiver.got(3)
    assert [post.json["message"] for post in (first, again, later)] == ["day 0", "day 0", "day 1"]
    assert first.headers["webhook-id"] == again.headers["webhook-id"] != later.headers["webhook-id"]
    assert again.at - first.at >= 2
    assert [listed["attempts"] for listed in deliveries(http, subscription)] == [1, 2]
    assert "it answered 503" in caplog.text
    assert "T0P-SECRET" not in caplog.text and subscription["secret"][6:] not in caplog.text


def test_410_stops_a_subscription_and_gives_up_its_queue(http, store):
    with Receiver(500, 410) as receiver, Receiver() as witness:
        subscription, _ = subscribe(http, receiver.url), subscribe(http, witness.url)
        announce(store, 0), announce(store, 1)
        deliveries(http, subscription, lambda found: found[-1]["status"] == "failed")
        announce(store, 2), witness.got(3)
    assert [d["status"] for d in deliveries(http, subscription)] == ["failed", "failed"]
    assert http.get("/v1/subscriptions").json()[0]["status"] == "gone" and len(receiver.posts) == 2


def test_dead_receivers_delay_no_other(store, monkeypatch):
    monkeypatch.setattr(attempts, "ATTEMPT_SECONDS", 600)
    with (
        serving(store) as http,
        Receiver(HANG) as hung,
        Receiver() as sound,
        socket.socket() as shut,
    ):
        hung.socket.listen(64), shut.bind(("127.0.0.1", 0))
        for _ in range(25):
            subscribe(http, hung.url)
        refused = subscribe(http, f"http://127.0.0.1:{shut.getsockname()[1]}")
        subscribe(http, sound.url)
        announce(store, 0), hung.got(25), announce(store, 1)
        assert len(sound.got(2)) == 2
        failed = deliveries(http, refused, lambda found: found[-1]["error"])[-1]
        assert (failed["status"], failed["error"]) == ("pending", "connection refused")
        wait_for(lambda: "webhook_pending 52.0" in http.get("/metrics").text, "the gauge", 60)


def test_a_receiver_that_never_answers_runs_out_of_time(http, monkeypatch):
    monkeypatch.setattr(attempts, "ATTEMPT_SECONDS", 0.2)
    with Receiver(HANG) as hung:
        test = http.post(f"/v1/subscriptions/{subscribe(http, hung.url)['id']}/test").json()
    assert (test["status"], test["error"]) == ("failed", "no answer within 0.2 s")


def test_three_servers_send_each_alert_once_and_in_order(db_url, monkeypatch):
    monkeypatch.setattr(retries, "_WAITS_S", (0.01,))
    with ExitStack() as stack:
        store = stack.enter_context(Store.open(db_url))
        receiver = stack.enter_context(Receiver(200, 200, 500, 200))
        http, *_ = [stack.enter_context(serving(store)) for _ in range(3)]
        subscription = subscribe(http, receiver.url)
        for day in range(20):
            announce(store, day)
        deliveries(http, subscription, lambda d: len(d) == 20 and d[0]["status"] == "delivered")
    days = [int(post.json["message"].split()[1]) for post in receiver.posts]
    assert days == [0, 1, 2, *range(2, 20)]


def test_subscriptions_are_listed_tested_and_removed_over_http(http):
    with Receiver() as receiver:
        made = subscribe(http, receiver.url.replace("//", "//me:pass@"), kinds=["jump"])
        path = f"/v1/subscriptions/{made['id']}"
        tests = [http.post(f"{path}/test").json() for _ in range(3)]
    assert_signed(receiver.posts[0], made.pop("secret"))
    assert receiver.posts[0].json["type"] == "test" and tests[0]["status"] == "delivered"
    assert http.get("/v1/subscriptions").json() == [http.get(path).json()] == [made]
    assert (made["markets"], made["kinds"], "pass" in made["url"]) == (None, ["jump"], False)
    newest = http.get(f"{path}/deliveries?limit=2")
    assert newest.json() + http.get(newest.links["next"]["url"]).json() == tests[::-1]
    assert [http.delete(path).status_code for _ in range(2)] == [204, 404]
    assert http.get("/v1/subscriptions/%00").status_code == 404


def test_a_server_without_the_flag_neither_takes_nor_sends_to_private_addresses(store):
    with Receiver() as receiver:
        with serving(store) as http:
            earlier = subscribe(http, receiver.url)
        with serve_in_thread(store, quick_markets()) as http:
            answer = http.post("/v1/subscriptions", json={"url": receiver.url})
            announce(store, 0)
            (listed,) = deliveries(http, earlier, lambda found: found[0]["error"])
    assert answer.status_code == 422 and answer.json()["detail"].startswith("url: ")
    assert "private" in listed["error"] and not receiver.posts


def test_a_bad_subscription_is_told_its_field(http):
    with Receiver() as receiver:
        for field, value in [
            *(("url", bad) for bad in ("nowhere", 7, None)),
            *(("markets", bad) for bad in (["nowhere"], ["\0"], [], "zero")),
            ("kinds", ["leap"]),
            ("format", "xml"),
            ("market", "zero"),
        ]:
            answer = http.post("/v1/subscriptions", json={"url": receiver.url, field: value})
            assert (answer.status_code, field in answer.json()["detail"]) == (422, True)
    assert http.post("/v1/subscriptions", content=b"\xff").status_code == 422
    assert http.post("/v1/subscriptions", content=b" " * 100_001).status_code == 413
    assert http.get("/v1/subscriptions").json() == []
