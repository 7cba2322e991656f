"""Heavy requests are bounded, hold up no light one, and end when their client leaves."""

import csv
import io
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count

import httpx
import openpyxl
import pytest

from curvestream.api import limits
from curvestream.errors import Unavailable
from curvestream.storage.store import Store
from curvestream.storage.versions import VersionReader
from curvestream.stream.owner import Owner
from curvestream.views import paging
from curvestream.views.cancellation import WorkCancelled, cancellable, run_until
from testbed.deployments import wait_for
from testbed.servers import serve_in_thread
from testbed.streams import calm_days, feed, quick_markets

DAYS = calm_days(12)
CURVE = "/v1/markets/zero/curve"
FIT = f"{CURVE}?method=linear&from=2023-01-01"
# 1,000 maturities, so that ten days fill a page.
LONG = f"{CURVE}?from=2023-01-01&at=" + ",".join(f"{n}M" for n in range(1, 1001))


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with Store.open(f"sqlite:///{tmp_path_factory.mktemp('heavy') / 'store.db'}") as opened:
        feed(Owner(opened, quick_markets(filters=("ekf",))), DAYS)
        yield opened


@pytest.fixture(scope="module")
def http(store):
    with serve_in_thread(store, quick_markets(filters=("ekf",))) as client:
        yield client


class SlowFits:
    """Makes each fit last until `finish` is set."""

    def __init__(self, real):
        self.real, self.finish, self.started, self.ended = real, threading.Event(), 0, 0

    def __call__(self, *arguments, at, method):
        if method:
            self.started += 1
            try:
                for _ in cancellable(count()):
                    if self.finish.wait(0.01):
                        break
            finally:
                self.ended += 1
        return self.real(*arguments, at=at, method=method)


@pytest.fixture
def fits(monkeypatch, http):
    slow = SlowFits(paging.curve_table)
    monkeypatch.setattr(paging, "curve_table", slow)
    monkeypatch.setattr(limits, "HEAVY_WAIT_SECONDS", 600)
    yield slow
    slow.finish.set()
    admitted(http, 0)


def admitted(http, number):
    line = f'curvestream_heavy_requests{{queue="fits"}} {number}.0'
    wait_for(lambda: line in http.get("/metrics").text, f"{number} heavy requests")


def ask_without_reading(http, address):
    connection = socket.create_connection((http.base_url.host, http.base_url.port))
    connection.sendall(f"GET {address} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    return connection


def test_sixteen_fits_hold_up_neither_todays_curve_nor_history(http, fits):
    with ThreadPoolExecutor(16) as readers:
        try:
            answers = [readers.submit(http.get, FIT) for _ in range(16)]
            admitted(http, 16)
            assert http.get(CURVE).json()[0]["date"] == str(DAYS[-1].date)
            assert len(http.get(f"{CURVE}?from=2023-01-01&at=5Y").json()) == len(DAYS)
            assert fits.started <= limits.FIT_THREADS
        finally:
            fits.finish.set()
        assert {len(answer.result().json()) for answer in answers} == {11 * len(DAYS)}


def test_a_full_queue_answers_429_and_leavers_free_it_without_being_served(http, fits):
    with ExitStack() as clients:
        first = ask_without_reading(http, FIT)
        wait_for(lambda: fits.started, "the first fit to start")
        for _ in range(limits.MOST_HEAVY_REQUESTS - 1):
            clients.enter_context(ask_without_reading(http, FIT))
        admitted(http, limits.MOST_HEAVY_REQUESTS)
        refused = http.get(FIT)
    assert (refused.status_code, int(refused.headers["retry-after"]) > 0) == (429, True)
    admitted(http, 1)
    first.close()
    wait_for(lambda: fits.ended, "the running fit to stop")
    fits.finish.set()
    assert http.get(FIT).is_success and fits.started == 2


def test_a_request_whose_turn_does_not_come_gets_503(http, fits, monkeypatch):
    with ThreadPoolExecutor(1) as reader:
        try:
            monkeypatch.setattr(limits, "HEAVY_WAIT_SECONDS", 600)
            running = reader.submit(http.get, FIT)
            wait_for(lambda: fits.started, "the first fit to start")
            monkeypatch.setattr(limits, "HEAVY_WAIT_SECONDS", 0.05)
            late = http.get(FIT)
        finally:
            fits.finish.set()
    assert (late.status_code, "retry-after" in late.headers) == (503, True)
    assert running.result().is_success and fits.started == 1


@pytest.mark.parametrize(
    "route",
    [
        "markets/zero/curve?method=linear",
        "markets/zero/curve?from=2023-01-01",
        "markets/zero/quotes?from=2023-01-01",
        "markets/zero/states?from=2023-01-01",
        "markets/us-treasury-bonds/bonds?from=2023-01-01",
        "markets/zero/forecast",
        "alerts",
        "page/alerts?market=zero",
        "page/history?market=zero&factor=level",
    ],
)
def test_every_route_that_reads_history_or_fits_is_bounded(http, monkeypatch, route):
    assert http.get(f"/v1/{route}").is_success
    monkeypatch.setattr(limits, "MOST_HEAVY_REQUESTS", 0)
    assert http.get(f"/v1/{route}").status_code == 429
    assert http.get(CURVE).is_success


def test_a_hung_check_of_the_cache_holds_up_no_answer(http, monkeypatch):
    kept, release = http.get(CURVE).json(), threading.Event()
    monkeypatch.setattr(VersionReader, "version", lambda *_: release.wait())
    try:
        assert http.get(CURVE).json() == kept
    finally:
        release.set()


def test_csv_without_a_limit_has_every_row_of_every_page(http):
    first = http.get(LONG)
    paged = first.json() + http.get(first.links["next"]["url"]).json()
    whole = http.get(f"{LONG}&format=csv")
    rows = list(csv.DictReader(io.StringIO(whole.text)))
    assert len(rows) == 12_000 and not whole.links
    assert [float(row["discount"]) for row in rows] == [row["discount"] for row in paged]
    assert "next" in http.get(f"{LONG}&format=csv&limit=2000").links


def test_a_workbook_without_a_limit_has_every_page(http, monkeypatch):
    monkeypatch.setattr(paging, "MOST_REFITTED_DAYS", 5)
    answer = http.get(f"{FIT}&at=5Y&format=xlsx")
    _, *rows = openpyxl.load_workbook(io.BytesIO(answer.content)).active.values
    assert [row[0].date() for row in rows] == [day.date for day in DAYS]
    assert answer.headers["content-disposition"] == 'attachment; filename="zero-curve.xlsx"'


@pytest.mark.parametrize("encoding", ["identity", "gzip"])
def test_csv_that_fails_half_way_does_not_look_complete(http, monkeypatch, encoding):
    real, pages = paging.read_page, count()

    def failing(*arguments):
        if next(pages):
            raise Unavailable("the database is down")
        return real(*arguments)

    monkeypatch.setattr(paging, "read_page", failing)
    monkeypatch.setattr(paging, "MOST_REFITTED_DAYS", 5)
    lines = []
    with (
        pytest.raises(httpx.RemoteProtocolError, match="incomplete"),
        http.stream("GET", f"{FIT}&format=csv", headers={"Accept-Encoding": encoding}) as answer,
    ):
        lines.extend(answer.iter_lines())
    assert len(lines) == 1 + 5 * 11 + 1 and lines[-1].startswith("INCOMPLETE")


def test_a_stream_stops_when_its_client_leaves(http, fits, monkeypatch):
    monkeypatch.setattr(paging, "MOST_REFITTED_DAYS", 1)
    real, gone = fits.real, threading.Event()

    def second_page_waits(*arguments, **options):
        if fits.started > 1:
            gone.wait(60)
        return real(*arguments, **options)

    fits.real = second_page_waits
    fits.finish.set()
    with http.stream("GET", f"{FIT}&format=csv") as answer:
        assert next(answer.iter_lines()).startswith("date,")
    admitted(http, 0)
    gone.set()
    assert http.get(f"{CURVE}?method=linear").is_success and fits.started <= 3


@pytest.mark.parametrize("method", [None, "linear"])
def test_the_curve_views_stop_when_cancelled(store, method):
    cancelled = threading.Event()
    cancelled.set()
    with store.snapshot() as db, pytest.raises(WorkCancelled):
        view = paging.curves(method=method).table
        run_until(cancelled, lambda: view(db, quick_markets(), "zero", paging.Period()))
