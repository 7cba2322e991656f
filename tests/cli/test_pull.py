"""`pull`, against a server on loopback that stands in for every publisher."""

import datetime as dt
import gzip
import os
import signal
import socket
import subprocess
import sys
import time
from email.utils import format_datetime
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest

from curvestream.feeds.publishers.sources import SOURCES
from curvestream.feeds.pulling import client, puller
from testbed.files import b3_report, zipped
from tests.support.publisher import Answer, running_publisher

HEADER = "Date,3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr\n"
YEAR = (
    HEADER + "03/14/2024,5.4,5.3,5,4.7,4.5,4.3,4.3,4.29\n03/13/2024,5.4,5.3,5,4.6,4.4,4.2,4.2,4.19"
)
HTML = "<!DOCTYPE html><html><body>Busy</body></html>"


@pytest.fixture(autouse=True)
def server(monkeypatch):
    """Every publisher's address leads here."""
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    with running_publisher() as publisher:
        addresses = " ".join(f"{name}={publisher.address}/{name}" for name in SOURCES)
        monkeypatch.setenv("CURVESTREAM_ADDRESS", addresses)
        yield publisher


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The client's waits, recorded in place of being slept."""
    waits = []
    monkeypatch.setattr(
        client, "time", SimpleNamespace(sleep=waits.append, monotonic=time.monotonic)
    )
    return waits


@pytest.fixture(autouse=True)
def set_today(monkeypatch):
    def on(day):
        moment = dt.datetime.fromisoformat(f"{day}T12:00+00:00")
        monkeypatch.setattr(puller, "_now", lambda: moment)

    on("2024-03-15")
    return on


def stored(cli, market="us-treasury"):
    quotes = cli("quotes", market, "--from", "1990-01-01", "--format", "json").json()
    return {(quote["date"], quote["maturity"]): quote["rate_pct"] for quote in quotes}


@pytest.mark.parametrize(
    ("market", "publisher", "period", "files"),
    [
        (
            "us-treasury",
            "treasury",
            "2023-08-28 2023-09-01",
            {"/2023/": "us/treasury_par_2023.csv"},
        ),
        (
            "jp-jgb",
            "mof",
            "2019-12-24 2019-12-30",
            {"/jgbcme.csv": "japan/jgbcme_2019.csv"},
        ),
        (
            "br-di1",
            "b3",
            "2023-02-01 2023-02-02",
            {"SPRD230202.zip": "brazil/b3_SPRD230202.zip", "SPRD230201.zip": None},
        ),
        (
            "uk-gilt",
            "boe",
            "2026-04-29 2026-05-08",
            {
                "glcnominalddata.zip": "uk/glc_nominal_2025_2026.xlsx",
                "latest-yield-curve-data.zip": "uk/glc_nominal_current_month.xlsx",
            },
        ),
        (
            "us-treasury",
            "fred",
            "2025-11-24 2025-11-27",
            {f"DGS{n}&": f"us/fred_DGS{n}.csv" for n in (3, 7, 30)} | {"DGS": "none"},
        ),
    ],
)
def test_a_pull_of_real_files_stores_what_ingest_does(
    data, cli, server, set_today, monkeypatch, market, publisher, period, files
):
    first, last = period.split()
    set_today(last)
    real = [data / name for name in files.values() if name not in (None, "none")]
    for part, name in files.items():
        if name in (None, "none"):
            server.on(part, "observation_date,DGS2\n" if name else zipped({}))
        else:
            content = (data / name).read_bytes()
            server.on(part, zipped({Path(name).name: content}) if ".zip" in part else content)
    outcome = cli("pull", market, "--publisher", publisher, "--from", first)
    assert outcome.code == 0, outcome.err
    pulled = stored(cli, market)
    monkeypatch.setenv("CURVESTREAM_DB", "sqlite:///ingested.db")
    cli("ingest", *real, "--from", first, "--to", last)
    assert pulled == stored(cli, market) != {}


def test_one_command_fetches_every_market_and_one_failure_stops_no_other(cli, server):
    server.on("/treasury/2024/all?type=daily_treasury_yield_curve", YEAR)
    server.on("/ecb/", "KEY,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\nYC,SR_10Y,2024-03-14,2.4\n")
    server.on("/boc/", "Date, ZC025YR, ZC1000YR,\n2024-02-27, 0.049, 0.035,\n")
    server.on("/mof/", "Interest Rate,(Unit : %)\nDate,1Y\n2024/3/14,0.05\n")
    server.on(
        "SPRD240314", zipped({"a.zip": zipped({"a.xml": b3_report("2024-03-14", {"DI1F25": 9.9})})})
    )
    server.on("/b3/", zipped({}))
    server.on("/boe/", Answer(status=500))
    outcome = cli("pull")
    assert outcome.code == 1 and "the pull failed for uk-gilt" in outcome.err
    markets = "us-treasury", "euro-aaa", "ca-zero", "jp-jgb", "br-di1", "uk-gilt"
    assert [len(stored(cli, market)) for market in markets] == [16, 1, 2, 1, 1, 0]


def test_the_next_pull_starts_a_week_before_the_last_day_and_takes_revisions(cli, server):
    answer = "Date, ZC025YR, ZC1000YR,\n2024-02-27, 0.049, {},\n".format
    server.on("/boc/", answer(0.035), answer(0.0351))
    cli("pull", "ca-zero")
    assert "1 quote stored, 1 curve revised" in cli("pull", "ca-zero").err
    assert server.paths[-1].endswith("dFrom=2024-02-20&dTo=2024-03-15")
    assert stored(cli, "ca-zero")["2024-02-27", "10Y"] == 3.51


@pytest.mark.parametrize(
    ("answer", "words", "attempts"),
    [
        (Answer(HTML), "HTML page", 4),
        (Answer(gzip.compress(HTML.encode())), "HTML page", 1),
        (Answer(status=503), "503", 4),
        (Answer(status=403), "403", 1),
        (Answer(hangs=True), "no answer within 0.2 s", 4),
        (Answer(YEAR[:-1], headers={"Content-Length": len(YEAR)}), "cut off", 4),
        (Answer(YEAR[:-1], headers={"Content-Length": None}), "may be cut off", 4),
        (Answer(gzip.compress(YEAR.encode())[:-9], headers={"Content-Encoding": "gzip"}), "cut", 1),
        (Answer(YEAR.replace("4.19", "4.1x")), '"4.1x" under 10 Yr', 1),
        (Answer("date,1Y\n2024-03-14,3\n"), "not in the publisher's format", 1),
        (Answer('{"error": "quota"}'), "not in the publisher's format", 1),
        (Answer(status=429, headers={"Retry-After": 3600}), "asks to wait 3600 s", 1),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_answer_stores_nothing(cli, server, answer, words, attempts):
    server.on("/treasury/", answer)
    outcome = cli("pull", "us-treasury", "--timeout", 0.2 if answer.hangs else 30)
    assert outcome.code == 1 and words in outcome.err
    assert (len(server.requests), stored(cli)) == (attempts, {})


def test_retries_back_off_and_honour_retry_after(cli, server, pauses):
    in_a_minute = format_datetime(dt.datetime.now(dt.UTC) + dt.timedelta(seconds=60), usegmt=True)
    server.on(
        "/treasury/",
        Answer(status=429, headers={"Retry-After": 17}),
        Answer(HTML),
        Answer(status=503, headers={"Retry-After": in_a_minute}),
        Answer(gzip.compress(YEAR.encode()), headers={"Content-Encoding": "gzip"}),
    )
    assert cli("pull", "us-treasury").code == 0
    assert pauses[:2] == [0, 17] and 4 <= pauses[2] <= 5 and 20 < pauses[3] <= 60
    assert len(stored(cli)) == 16


@pytest.mark.parametrize(
    ("market", "answer"),
    [("us-treasury", ""), ("euro-aaa", Answer(status=404)), ("br-di1", zipped({}))],
)
def test_a_publisher_s_way_to_say_no_data_is_no_failure(cli, server, market, answer):
    server.on("/", answer)
    outcome = cli("pull", market)
    assert outcome.code == 0 and "no quotes for these days" in outcome.err


def test_a_backfill_is_polite_and_stops_at_a_missing_year_so_that_it_leaves_no_gap(
    cli, server, pauses
):
    server.on("/2022/", YEAR.replace("2024", "2022"))
    server.on("/2023/", "")
    server.on("/2024/", YEAR)
    outcome = cli("pull", "us-treasury", "--from", "2022-01-01")
    assert outcome.code == 1 and "the answer is empty" in outcome.err
    assert {date for date, _ in stored(cli)} == {"2022-03-13", "2022-03-14"}
    assert pauses == [0, 1]
    assert server.requests[0][1]["User-Agent"].startswith("curvestream/")


def test_a_curve_is_not_closed_with_one_of_its_series_missing(cli, server):
    server.on("DGS30&", Answer(status=403))
    server.on("DGS", "observation_date,DGS10\n2024-03-14,4.29\n")
    assert cli("pull", "--publisher", "fred").code == 1
    assert stored(cli) == {}


def test_the_usual_variable_sends_requests_through_a_proxy(cli, server, monkeypatch):
    with running_publisher() as proxy:
        proxy.on(f"{server.address}/treasury/", YEAR)
        monkeypatch.setenv("http_proxy", proxy.address)
        assert cli("pull", "us-treasury").code == 0
    assert (len(proxy.requests), server.requests) == (1, [])


def test_a_market_of_one_s_own_can_be_pulled_if_it_is_quoted_alike(cli, server):
    Path("desk.toml").write_text('[markets.desk]\nlike = "us-treasury"\n')
    server.on("/treasury/", YEAR)
    assert cli("pull", "desk", "--publisher", "treasury", "--config", "desk.toml").code == 0
    assert len(stored(cli, "desk")) == 16


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["zero"], "--publisher"),
        (["zero", "--publisher", "treasury"], "is not quoted as"),
        (["us-treasury-bonds"], "ingest its files"),
        (["us-treasure"], 'did you mean "us-treasury"'),
        (["--publisher", "ezb"], 'did you mean "ecb"'),
        (["zero", "--address", "ecb"], "PUBLISHER=URL"),
        (["--watch", "--to", "2024-01-01"], "leave out --to"),
    ],
)
def test_a_wrong_argument_is_refused_before_any_request(cli, server, arguments, words):
    outcome = cli("pull", *arguments)
    assert outcome.code == 1 and words in outcome.err
    assert server.requests == []


def test_with_kafka_the_days_are_sent_and_no_store_is_made(cli, server, kafka, topic_prefix):
    server.on("/treasury/", YEAR)
    outcome = cli("pull", "us-treasury", "--kafka", kafka, "--topic-prefix", topic_prefix)
    assert "2 messages sent to Kafka" in outcome.err and not Path("curvestream.db").exists()


def test_watching_outlives_a_failure_shows_it_in_metrics_and_ends_on_sigterm(server, tmp_path):
    server.on("/treasury/", Answer(status=403))
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    command = [sys.executable, "-m", "curvestream", "pull", "us-treasury", "--watch"]
    with subprocess.Popen(
        [*command, "--metrics-port", str(port)], cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert "403 Forbidden; next at" in process.stderr.readline()
            metrics = httpx.get(f"http://127.0.0.1:{port}/metrics").text
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
    assert 'curvestream_pull_runs_total{market="us-treasury",outcome="failed"} 1.0' in metrics
