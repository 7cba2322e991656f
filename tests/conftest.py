"""Fixtures for the whole suite. What a test lacks skips it, except in CI, where it fails."""

import os
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

pytest_plugins = ["tests.support.commands"]


def _needed(variable, what):
    from tests.support.needs import lacking

    return os.environ.get(variable) or lacking(f"{variable} does not name {what}")


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    for name in list(os.environ):
        if name.startswith("CURVESTREAM_") and not name.startswith("CURVESTREAM_TEST_"):
            monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def data():
    """The folder of publishers' files."""
    return Path(_needed("CURVESTREAM_TEST_DATA", "the folder of publishers' files")).resolve()


@pytest.fixture(scope="session")
def kafka():
    """A real broker's address. Tests keep apart through `topic_prefix`."""
    return _needed("CURVESTREAM_TEST_KAFKA", "a broker (see `make services`)")


@pytest.fixture
def topic_prefix():
    return f"test-{uuid.uuid4().hex[:12]}"


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path / 'store.db'}"


@pytest.fixture
def postgres_url():
    """An empty database of its own on real TimescaleDB."""
    from testbed.databases import scratch_database

    server = _needed("CURVESTREAM_TEST_DB", "a TimescaleDB server (see `make services`)")
    with scratch_database(server) as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def db_url(request):
    return request.getfixturevalue(f"{request.param}_url")
