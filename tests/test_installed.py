"""The demo, the worker and the server, from a wheel that was installed with no constraints."""

import os
import subprocess
from itertools import islice
from pathlib import Path

import msgspec
import pytest

from curvestream import __version__
from ops.fresh_install import users_environment
from ops.services.daemon import free_port
from testbed.audit import assert_clean, endless_days
from testbed.deployments import Deployment
from testbed.servers import client_of
from tests.support.needs import lacking

IMPORT_ALL = """
import importlib.metadata, pkgutil, curvestream
for module in pkgutil.walk_packages(curvestream.__path__, "curvestream."):
    if ".migrations." not in module.name and not module.name.endswith("__main__"):
        importlib.import_module(module.name)
print(curvestream.__file__, importlib.metadata.version("curvestream"))
"""


@pytest.fixture
def installed():
    variable = "CURVESTREAM_TEST_INSTALLED"
    return Path(os.environ.get(variable) or lacking(f"{variable}: see ops/fresh_install.py"))


def test_every_module_imports_and_the_demo_runs(installed, tmp_path):
    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, env=users_environment(), text=True)

    file, version = run(installed.with_name("python"), "-c", IMPORT_ALL).rsplit(maxsplit=1)
    assert Path(file).is_relative_to(installed.parents[1]) and version == __version__
    assert run(installed, "demo", "--no-serve").count(" alert: ") >= 3


def test_quotes_go_from_the_server_through_kafka_and_a_worker_into_timescaledb(
    installed, kafka, topic_prefix, postgres_url, tmp_path
):
    days, port = list(islice(endless_days("par"), 10)), free_port()
    with Deployment(kafka, topic_prefix, postgres_url, tmp_path, installed=installed) as deployment:
        worker, server = deployment.worker(), deployment.start("serve", "--port", port, port=port)
        with client_of(server.ready().url) as http:
            for day in days:
                assert http.post("/v1/quotes", json=msgspec.to_builtins(day)).status_code == 202
            deployment.settle()
            (point,) = http.get("/v1/markets/par/curve", params={"at": "10Y"}).json()
            assert http.get("/").is_success
        assert point["par_pct"] == pytest.approx(days[-1].quotes[5].rate_pct, abs=1e-6)
        assert_clean(deployment, days)
        assert worker.ready().stop() == 0
