"""A server that is busy or drops its connections, played by a script on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import curvestream
from curvestream.client import event_stream, session

OK = 200, {}, b"[]"
BUSY = b'{"detail": "busy", "reason": "unavailable"}'


@pytest.fixture
def scripted(monkeypatch):
    """A desk, the answers that it will get, its requests' headers, and its pauses."""
    answers, requests, pauses = [OK], [], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.headers)
            status, headers, body = answers.pop(0)
            self.send_response_only(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_GET

    monkeypatch.setattr(session, "sleep", pauses.append)
    monkeypatch.setattr(event_stream, "_RETRY_S", 0)
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        with curvestream.connect(f"http://127.0.0.1:{server.server_port}") as desk:
            yield desk, answers, requests, pauses
        server.shutdown()


def alert(id):
    fields = {"type": "alert", "event_id": id, "market": "par", "date": "2024-01-02", "id": "a"}
    fields |= {"published_at": "2024-01-02T00:00:00Z", "revision": 1, "historical": False}
    fields |= {"status": "raised", "kind": "jump", "onset": "2024-01-02", "size_bp": 1.0}
    fields |= {"message": "a\u2028b", "series": None, "instrument": None, "evidence": None}
    return f"id: {id}\nevent: alert\ndata: {json.dumps(fields, ensure_ascii=False)}\n\n".encode()


def test_a_busy_server_is_asked_again_when_it_says(scripted):
    desk, answers, _, pauses = scripted
    answers += [(429, {"Retry-After": "7"}, BUSY), (503, {"Retry-After": "2"}, BUSY), OK]
    assert desk.markets().empty
    assert pauses == [7, 2]


def test_a_server_that_stays_busy_is_unavailable(scripted):
    desk, answers, _, _ = scripted
    answers += [(503, {}, BUSY)] * 6
    with pytest.raises(curvestream.Unavailable, match=r"busy \(HTTP 503\)"):
        desk.markets()


def test_a_correction_that_may_have_been_made_is_not_sent_again(scripted):
    desk, answers, _, pauses = scripted
    answers += [(503, {}, BUSY)]
    with pytest.raises(curvestream.Unavailable):
        desk.withdraw("par", "2024-01-02", "2024-01-02")
    assert pauses == []


def test_another_kind_of_server_is_named_as_such(scripted):
    desk, answers, _, _ = scripted
    answers += [(200, {}, b"<html>")]
    with pytest.raises(curvestream.InputError, match="does not answer as curvestream"):
        desk.markets()


def test_events_resume_after_the_last_whole_one(scripted):
    desk, answers, requests, _ = scripted
    hello = b": connected\nretry: 1000\nid: %d\n\n"
    answers += [
        (200, {}, hello % 5),
        (200, {}, hello % 5 + alert(6) + alert(7)[:40]),
        (503, {}, BUSY),
        (200, {}, hello % 6 + alert(7) + b": quiet\nid: 9\n\n"),
        (410, {}, b'{"detail": "Last-Event-ID: cannot resume after 9: gone. Listen again"}'),
    ]
    events = desk.events()
    assert [(e.event_id, e.message) for e in (next(events), next(events))] == [
        (6, "a\u2028b"),
        (7, "a\u2028b"),
    ]
    with pytest.raises(curvestream.InputError, match="cannot resume after 9"):
        next(events)
    assert [headers["Last-Event-ID"] for headers in requests[2:]] == ["5", "6", "6", "9"]
