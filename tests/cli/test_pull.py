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
from curvestream.feeds.pulling import client, metrics, puller
from testbed.files import b3_report, england_workbook, zipped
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
            "us-tips",
            "treasury",
            "2023-07-17 2023-07-21",
            {"/2023/all?type=daily_treasury_real_yield_curve&": "us/treasury_real_2003_2023.csv"},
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


def test_nominal_yields_are_not_taken_for_real_ones(cli, server):
    server.on("/treasury/", YEAR)
    outcome = cli("pull", "us-tips")
    assert outcome.code and "not in the publisher's format" in outcome.err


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
        (Answer(gzip.compress(HTML.encode())), "HTML page", 4),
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


def japan(*days):
    return "Interest Rate,(Unit : %)\nDate,1Y\n" + "".join(f"2024/{day},0.05\n" for day in days)


def b3(day):
    return zipped({"a.xml": b3_report(day, {"DI1F25": 9.9})})


def england(*days):
    return zipped({f"{day}.xlsx": england_workbook(dt.date.fromisoformat(day), 4) for day in days})


def missing(market):
    return metrics.MISSING_DAYS.labels(market).collect()[0].samples[0].value


@pytest.mark.parametrize(
    ("market", "first", "answers", "words", "count", "filled"),
    [
        (
            "jp-jgb",
            "2024-02-21",
            {
                "_all.csv": [japan("2/21", "2/22"), japan("2/22", "2/26", "2/29")],
                "/mof/": [japan("3/1", "3/14")],
            },
            "4 business days missing (2024-02-26 to 2024-02-29)",  # the 23rd is a holiday
            4,
            "2024-02-26",
        ),
        (
            "uk-gilt",
            "2024-02-28",
            {
                "glcnominal": [england("2024-01-31"), england("2024-02-28", "2024-02-29")],
                "/boe/": [england("2024-03-01", "2024-03-14")],
            },
            "2 business days missing (2024-02-28 to 2024-02-29)",
            2,
            "2024-02-28",
        ),
        (
            "ca-zero",
            "2023-12-28",
            {
                "dFrom=2023": ["Date, ZC025YR,\n", "Date, ZC025YR,\n2023-12-28, 0.05,\n"],
                "/boc/": ["Date, ZC025YR,\n2024-02-27, 0.05,\n"],
            },
            "2 business days missing (2023-12-28 to 2023-12-29)",
            2,
            "2023-12-28",
        ),
    ],
    ids=["Japan's archive lags", "England's archive lags", "Canada sends only a header"],
)
def test_a_gap_is_named_counted_and_filled_by_a_later_run(
    cli, server, market, first, answers, words, count, filled
):
    for part, bodies in answers.items():
        server.on(part, *bodies)
    outcome = cli("pull", market, "--from", first)
    assert (outcome.code, missing(market)) == (0, count) and words in outcome.err
    outcome = cli("pull", market)
    assert (outcome.code, missing(market)) == (0, 0) and "missing" not in outcome.err
    assert filled in {date for date, _ in stored(cli, market)}


def test_an_empty_zip_is_asked_for_alone_until_patience_ends(cli, server, set_today):
    server.on("SPRD240201", zipped({}))
    for day in range(2, 17):
        server.on(f"SPRD2402{day:02}", b3(f"2024-02-{day:02}"))
    pull = "pull", "br-di1", "--to", "2024-02-16"
    assert "1 business day missing (2024-02-01)" in cli(*pull, "--from", "2024-02-01").err
    server.requests.clear()
    assert "a later pull asks again" in cli(*pull).err
    assert [path[-6:-4] for path in server.paths] == ["01", "09", "14", "15", "16"]  # Carnival
    set_today("2024-06-03")
    assert "(2024-02-01): given up" in cli(*pull).err
    assert "missing" not in cli(*pull).err


def test_a_missing_day_that_is_ingested_is_missing_no_more(cli, server):
    server.on("/b3/", zipped({}))
    assert "missing (2024-03-14)" in cli("pull", "br-di1", "--from", "2024-03-14").err
    Path("report.zip").write_bytes(b3("2024-03-14"))
    cli("ingest", "report.zip")
    assert "missing" not in cli("pull", "br-di1", "--from", "2024-03-14").err


def test_real_yields_come_from_the_treasury_s_other_address(cli, server):
    server.on("type=daily_treasury_real_yield_curve", "Date,5 YR,7 YR,10 YR\n03/14/2024,1.9,2,2\n")
    assert cli("pull", "us-tips").code == 0
    assert len(stored(cli, "us-tips")) == 3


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
            shown = httpx.get(f"http://127.0.0.1:{port}/metrics").text
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
    assert 'curvestream_pull_runs_total{market="us-treasury",outcome="failed"} 1.0' in shown


def test_a_market_that_the_store_keeps_is_pulled_with_no_config_file(cli, server):
    server.on("/2024/", YEAR)
    assert cli("markets", "add", "desk", "--like", "us-treasury").code == 0
    assert cli("pull", "desk", "--publisher", "treasury", "--from", "2024-03-13").code == 0
    assert stored(cli, "desk")["2024-03-14", "10Y"] == 4.29
