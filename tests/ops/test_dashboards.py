"""The dashboards' files, their role, and their queries on a Prometheus that scrapes us."""

import datetime as dt
import math
import re
import time
from contextlib import ExitStack

import psycopg
import pytest
import yaml
from msgspec.structs import replace

from curvestream.storage import tables
from curvestream.storage.store import Store
from ops.grafana.__main__ import FOLDER, files
from ops.services.daemon import free_port
from testbed.deployments import Deployment, wait_for
from testbed.streams import calm_days, shifted
from testbed.ticks import RATES_PCT, tick
from tests.support.monitoring import (
    GRAFANA,
    ROOT,
    dashboards,
    grafana_role,
    rules,
    running_prometheus,
    targets,
)
from tests.support.publisher import running_publisher

MARKET = "desk's <b>curve</b>"
CONFIG = f"""
[markets."{MARKET}"]
like = "zero"
particles = 64
timezone = "UTC"
hours = "08:00-17:00"
"""
TREASURY_FILE = (
    "Date,3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr\n{:%m/%d/%Y},4.0,4.1,4.2,4.3,4.4,4.5,4.6,4.7\n"
)
METRIC = re.compile(r"curvestream_[a-z_]+")


def test_the_files_are_what_grafanas_models_build():
    stored = {path.name: path.read_text() for path in FOLDER.iterdir()}
    assert stored == files(), "run python -m ops.grafana"


def test_panels_name_provisioned_sources_and_do_not_overlap():
    provisioned = yaml.safe_load((GRAFANA / "provisioning/datasources/curvestream.yml").read_text())
    sources = [{"type": s["type"], "uid": s["uid"]} for s in provisioned["datasources"]]
    for board in dashboards():
        cells = []
        for panel in board["panels"]:
            assert panel["type"] == "row" or (panel["datasource"] in sources and panel["targets"])
            x, y, w, h = (panel["gridPos"][key] for key in "xywh")
            cells += [(column, row) for column in range(x, x + w) for row in range(y, y + h)]
        assert len(set(cells)) == len(cells) and max(cells)[0] < 24
        assert len({panel["id"] for panel in board["panels"]}) == len(board["panels"])


def test_grafanas_role_reads_no_secret_and_writes_nothing(postgres_url):
    Store.open(postgres_url).close()
    with grafana_role(postgres_url) as db:
        db.execute("SET default_transaction_read_only = off")  # which any viewer could send
        results = {"curves", "cusum", "minutes", "missing_days"}
        refused = [f"SELECT * FROM {name}" for name in tables.metadata.tables.keys() - results]
        refused += ["SELECT payload FROM rejects", "SELECT detail FROM rejects"]
        assert "SELECT * FROM subscriptions" in refused
        refused += ["DELETE FROM curves", "DELETE FROM current_alerts", "CREATE TABLE t (x int)"]
        for statement in refused:
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                db.execute(statement)
        assert db.execute("SELECT count(*) FROM current_alerts").fetchone() == (0,)


def test_every_service_panel_finds_data_and_every_metric_is_documented(
    kafka, topic_prefix, postgres_url, tmp_path
):
    start, recent = (dt.date.today() - dt.timedelta(days) for days in (200, 2))
    *closed, last = calm_days(100, MARKET, start, jump_on=80)
    with ExitStack() as stack:
        deployment = Deployment(kafka, topic_prefix, postgres_url, tmp_path, CONFIG)
        stack.enter_context(deployment)
        publisher = stack.enter_context(running_publisher())
        publisher.on("", TREASURY_FILE.format(recent))
        pull = "pull", "us-treasury", "--watch", "--address", f"treasury={publisher.address}/"
        ports = free_port(), free_port()
        jobs = {
            "worker": deployment.worker(),
            "serve": deployment.start("serve", "--port", ports[0], port=ports[0]),
            "pull": deployment.start(*pull, "--metrics-port", ports[1], port=ports[1]),
        }
        urls = {name: job.url for name, job in jobs.items()}
        prometheus = stack.enter_context(running_prometheus(tmp_path, urls))
        deployment.send([*closed, replace(last, close=False), b"not a message"])
        for job in jobs.values():
            job.ready()
        wait_for(lambda: jobs["pull"].metric("curvestream_pull_runs_total"), "the first pull")
        deployment.settle()

        def work():
            """A rate, and a quantile of times, need work between two scrapes."""
            deployment.send([replace(shifted(last, time.time() % 1 / 100), close=False)])
            now = dt.datetime.now(dt.UTC)
            deployment.send([tick(0, *quote, start=now) for quote in RATES_PCT.items()])
            jobs["serve"].get("/v1/markets")

        check_promql(prometheus, work)
        check_names(prometheus)


def check_promql(prometheus, work):
    waiting = {
        target["expr"].replace("$__rate_interval", "5m") for _, target in targets("prometheus")
    }
    # These two would answer 0 even for a job that does not exist.
    waiting |= {'up{job="worker"} == 1', 'up{job="serve"} == 1'}

    def has_data(query):
        answer = prometheus.get("/query", params={"query": query})
        assert answer.is_success, answer.text
        return any(math.isfinite(float(r["value"][1])) for r in answer.json()["data"]["result"])

    def all_have_data():
        work()
        waiting.difference_update([query for query in waiting if has_data(query)])
        time.sleep(0.5)
        return not waiting

    try:
        wait_for(all_have_data, "data", seconds=90)
    finally:
        assert not waiting


def check_names(prometheus):
    names = prometheus.get("/label/__name__/values").json()["data"]
    scraped = {name for name in names if METRIC.match(name) and not name.endswith("_created")}
    assert {name for rule in rules() for name in METRIC.findall(rule["expr"])} <= scraped
    documented = set(METRIC.findall((ROOT / "docs/reference/metrics.md").read_text()))
    assert {re.sub(r"_(bucket|count|sum)$", "", name) for name in scraped} == documented
