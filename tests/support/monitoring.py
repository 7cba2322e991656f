"""The monitoring's files, a real Prometheus, and Grafana's role on a real database."""

import json
import os
import shutil
import subprocess
import uuid
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import psycopg
import yaml

from ops.services.daemon import free_port
from testbed.deployments import wait_for
from tests.support.needs import lacking

ROOT = Path(__file__).parents[2]
PROMETHEUS, GRAFANA = ROOT / "ops/prometheus", ROOT / "ops/grafana"


def program(name):
    return shutil.which(name) or lacking(f"{name} is not installed")


def rules():
    groups = yaml.safe_load((PROMETHEUS / "rules.yml").read_text())["groups"]
    return [rule for group in groups for rule in group["rules"]]


def dashboards():
    return [json.loads(path.read_text()) for path in sorted(GRAFANA.glob("dashboards/*.json"))]


def targets(source):
    """Each query of that data source, with the title of its panel or annotation."""
    return [
        (part.get("title") or part["name"], target)
        for board in dashboards()
        for part in board["panels"] + board.get("annotations", {}).get("list", [])
        if part.get("datasource", {}).get("uid") == source
        for target in part.get("targets") or [part["target"]]
    ]


@contextmanager
def running_prometheus(folder, urls):
    """A client of a server with our config, but scraping each job at its URL twice a second."""
    config = yaml.safe_load((PROMETHEUS / "prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
    config["rule_files"] = [str(PROMETHEUS / name) for name in config["rule_files"]]
    for job in config["scrape_configs"]:
        del job["dns_sd_configs"]
        job["static_configs"] = [{"targets": [urlsplit(urls[job["job_name"]]).netloc]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    address = f"127.0.0.1:{free_port()}"
    flags = "--config.file=prometheus.yml", "--storage.tsdb.path=tsdb", "--log.level=error"
    command = [program("prometheus"), *flags, f"--web.listen-address={address}"]

    def ready():
        assert server.poll() is None, "Prometheus did not start"
        try:
            return http.get("/status/runtimeinfo").is_success
        except httpx.TransportError:
            return False

    with (
        subprocess.Popen(command, cwd=folder) as server,
        httpx.Client(base_url=f"http://{address}/api/v1", timeout=60, trust_env=False) as http,
    ):
        try:
            wait_for(ready, "Prometheus")
            yield http
        finally:
            server.kill()


@contextmanager
def grafana_role(db_url):
    """A connection as the role that role.sql makes, under a name of its own: roles are global."""
    role, password = f"grafana_{uuid.uuid4().hex[:12]}", "it's; \\secret"
    script = f"--file={GRAFANA / 'role.sql'}"
    command = [program("psql"), "--no-psqlrc", "--quiet", f"--set=role={role}", script, db_url]
    for _ in range(2):  # compose runs it at every start
        subprocess.run(command, env=os.environ | {"GRAFANA_DB_PASSWORD": password}, check=True)
    try:
        with psycopg.connect(db_url, user=role, password=password, autocommit=True) as connection:
            yield connection
    finally:
        with psycopg.connect(db_url, autocommit=True) as connection:
            connection.execute(f"DROP OWNED BY {role}; DROP ROLE {role}")
