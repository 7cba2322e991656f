"""A receiver of webhooks on loopback, and alerts for it that no detector had to find."""

import datetime as dt
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from curvestream.models.alarm import Alarm
from curvestream.storage.bulk import Span
from curvestream.storage.events import NewEvent, append_events
from curvestream.storage.results import alert_result
from curvestream.storage.revisions import ALERTS
from testbed.deployments import wait_for

HANG = "hang"


class Post(NamedTuple):
    at: float
    path: str
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Receiver(ThreadingHTTPServer):
    """It gives `answers` in turn, and then the last for ever: a status, (status, headers), HANG."""

    def __init__(self, *answers, address=("127.0.0.1", 0), tls=None):
        super().__init__(address, _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.answers, self.posts, self.released = list(answers) or [204], [], threading.Event()
        self.url = f"http://{address[0]}:{self.server_port}/hook"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.released.set()
        self.shutdown()
        self.server_close()

    def got(self, count):
        wait_for(lambda: len(self.posts) >= count, f"{count} webhooks", 90)
        return list(self.posts)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body, answers = self.rfile.read(int(self.headers["Content-Length"])), self.server.answers
        answer = answers.pop(0) if len(answers) > 1 else answers[0]
        headers = {name.lower(): value for name, value in self.headers.items()}
        self.server.posts.append(Post(time.monotonic(), self.path, headers, body))
        if answer == HANG:
            self.server.released.wait()
            return
        status, headers = answer if isinstance(answer, tuple) else (answer, {})
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_):
        pass


def announce(store, day, kind="jump", market="zero", historical=False, message=None, size_bp=50):
    """Make this the one alert of a day, counted from 2024-01-01. With no kind, retract it."""
    with store.transaction() as db:
        announce_in(db, day, kind, market, historical, message, size_bp)


def announce_in(db, day, kind="jump", market="zero", historical=False, message=None, size_bp=50):
    date, now = dt.date(2024, 1, 1) + dt.timedelta(days=day), dt.datetime.now(dt.UTC)
    alarms = [Alarm(kind, date, size_bp, message or f"day {day}")] if kind else []
    results = [alert_result(market, date, alarm) for alarm in alarms]
    revisions = ALERTS.publish(db, [Span(market, date, date)], results, now)
    new = [NewEvent("alert", *r.result[:3], r.number, historical) for r in revisions]
    append_events(db, new, now)
