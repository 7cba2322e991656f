"""docker-compose.yml and the image, against the code and files that they name, with no engine."""

import os
import re
import shutil
import subprocess
import sys
import threading
import tomllib
from graphlib import TopologicalSorter
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlsplit

import pytest
import yaml

from curvestream.cli.main import build_app
from curvestream.markets.config import load_config
from ops.services import broker
from tests.support.monitoring import PROMETHEUS, ROOT
from tests.support.needs import lacking
from tests.support.own_servers import need_programs

TEXT = (ROOT / "docker-compose.yml").read_text()
COMPOSE = yaml.safe_load(re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", TEXT))  # with no variable set
SERVICES = COMPOSE["services"]
OURS = [name for name, service in SERVICES.items() if "build" in service]


def flag(service, *names):
    command = SERVICES[service]["command"]
    (value,) = [command[command.index(name) + 1] for name in names if name in command]
    return value


def mounts(service):
    """The sources, by their place in the container."""
    pairs = (volume.split(":") for volume in SERVICES[service].get("volumes", ()))
    return {target: source for source, target, *_ in pairs}


def on_the_host(service, path):
    ((target, source),) = [(t, s) for t, s in mounts(service).items() if path.startswith(t)]
    return ROOT / (source + path.removeprefix(target))


def test_every_variable_has_one_default():
    defaults = set(re.findall(r"\$\{(\w+)(:-[^}]+)?", TEXT))
    assert all(default for _, default in defaults)
    assert len(defaults) == len(dict(defaults))


def test_ports_are_on_loopback_and_differ():
    ports = [port.split(":") for service in SERVICES.values() for port in service.get("ports", ())]
    assert {address for address, _, _ in ports} == {"127.0.0.1"}
    assert len({outside for _, outside, _ in ports}) == len(ports)
    assert "ports" not in SERVICES["worker"], "a second worker would find the port taken"


def test_images_are_pinned_and_kafka_is_the_one_that_the_tests_use():
    images = {service["image"] for service in SERVICES.values() if "image" in service}
    assert all(re.search(r":v?\d+\.\d+\.\d+", image) for image in images)
    assert f"apache/kafka:{broker.VERSION}" in images


@pytest.mark.usefixtures("kafka")  # without the services, its jars should not be fetched
def test_kafka_itself_accepts_the_brokers_settings(tmp_path):
    need_programs("java", "mvn")
    settings = {
        name.removeprefix("KAFKA_").lower().replace("_", "."): value
        for name, value in SERVICES["kafka"]["environment"].items()
    }
    broker.format_storage(
        tmp_path / "server.properties", settings | {"log.dirs": tmp_path / "data"}
    )
    assert (tmp_path / "data/meta.properties").exists()


def test_data_lies_in_declared_volumes_and_the_checkout_is_read_only():
    volumes = [v for service in SERVICES.values() for v in service.get("volumes", ())]
    files = [volume for volume in volumes if volume.startswith("./")]
    assert all(v.endswith(":ro") and (ROOT / v.split(":")[0]).exists() for v in files)
    assert {v.split(":")[0] for v in volumes if v not in files} == COMPOSE["volumes"].keys()
    assert mounts("kafka")[SERVICES["kafka"]["environment"]["KAFKA_LOG_DIRS"]] == "kafka"


def test_each_service_waits_for_something_that_can_come_true():
    waits = {name: service.get("depends_on", {}) for name, service in SERVICES.items()}
    TopologicalSorter(waits).prepare()  # raises for a cycle
    for name, wait in (pair for each in waits.values() for pair in each.items()):
        assert "profiles" not in SERVICES[name]
        if wait["condition"] == "service_healthy":
            assert SERVICES[name]["healthcheck"]["test"]
        else:
            assert SERVICES[name]["restart"] == "on-failure"


@pytest.mark.parametrize("name", OURS)
def test_our_commands_parse_and_are_pointed_at_the_servers(name, monkeypatch):
    for variable, value in SERVICES[name]["environment"].items():
        monkeypatch.setenv(variable, value)
    _, bound, _ = build_app().parse_args(SERVICES[name]["command"], exit_on_error=False)
    settings, database = bound.arguments["settings"], SERVICES["timescaledb"]["environment"]
    config = load_config(on_the_host(name, str(settings.config_file)))
    url = urlsplit(settings.db)
    assert (url.hostname, url.port) == ("timescaledb", 5432)
    assert (url.password, url.path[1:]) == (database["POSTGRES_PASSWORD"], database["POSTGRES_DB"])
    advertised = SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"].split(",")
    assert f"INSIDE://{bound.arguments['kafka'].cluster(config).brokers}" in advertised


def test_prometheus_and_the_probes_ask_where_each_process_listens():
    jobs = yaml.safe_load((PROMETHEUS / "prometheus.yml").read_text())["scrape_configs"]
    targets = {d["names"][0]: d["port"] for job in jobs for d in job["dns_sd_configs"]}
    assert targets.keys() == {"worker", "serve", "pull"}
    for name, port in targets.items():
        assert flag(name, "--port", "--metrics-port") == str(port)
        assert flag(name, "--host", "--metrics-host") == "0.0.0.0"
        assert f"//127.0.0.1:{port}/" in SERVICES[name]["healthcheck"]["test"][-1]


def test_grafana_finds_its_dashboards_and_its_roles_password():
    settings = SERVICES["grafana"]["environment"]
    assert on_the_host("grafana", settings["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]).is_file()
    providers = on_the_host("grafana", "/etc/grafana/provisioning/dashboards/curvestream.yml")
    (provider,) = yaml.safe_load(providers.read_text())["providers"]
    assert list(on_the_host("grafana", provider["options"]["path"]).glob("*.json"))
    role = SERVICES["grafana-role"]["environment"]
    assert role["GRAFANA_DB_PASSWORD"] == settings["GRAFANA_DB_PASSWORD"]
    assert role["PGPASSWORD"] == SERVICES["timescaledb"]["environment"]["POSTGRES_PASSWORD"]


def test_the_image_is_built_from_the_package_alone_and_does_not_run_as_root():
    (dockerfile,) = {SERVICES[name]["build"]["dockerfile"] for name in OURS}
    last_stage = (ROOT / dockerfile).read_text().rpartition("FROM ")[2]
    assert int(re.findall(r"^USER (\d+)$", last_stage, re.MULTILINE)[-1]) > 0
    patterns = [p for p in (ROOT / ".dockerignore").read_text().splitlines() if p[0] != "#"]
    readme = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["readme"]
    needed = {"curvestream", "pyproject.toml", "constraints.txt", "LICENSE", readme}
    assert patterns[0] == "*"
    assert {pattern[1:] for pattern in patterns if pattern[0] == "!"} == needed


@pytest.mark.parametrize("name", ["worker", "serve", "pull", "grafana"])
def test_health_checks_go_past_a_proxy_and_fail_with_the_service(name):
    statuses, asked = [200, 503], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)  # a request to a proxy has the whole URL here
            self.send_response(statuses.pop(0))
            self.end_headers()

    _, *command, url = SERVICES[name]["healthcheck"]["test"]
    if "wget" in command and not shutil.which("wget"):
        lacking("wget is not installed")
    command = [sys.executable if word == "python" else word for word in command]
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address, path = f"http://127.0.0.1:{server.server_port}", urlsplit(url).path
        proxied = {"PATH": os.environ["PATH"], "http_proxy": address, "HTTP_PROXY": address}
        runs = [subprocess.run([*command, address + path], env=proxied) for _ in range(2)]
        server.shutdown()
    assert [run.returncode == 0 for run in runs] == [True, False]
    assert asked == [path, path]
