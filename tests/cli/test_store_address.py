"""What `--db` may name, and what the commands do in unusual surroundings."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.storage.released import archive

RATES = "date,1Y,2Y,5Y,10Y\n2024-03-14,4.0,4.1,4.2,4.3\n"
RELEASED = Path(archive.__file__).with_name("0.1.0")


@pytest.fixture
def ingest(cli, tmp_path):
    (tmp_path / "rates.csv").write_text(RATES)
    return lambda *flags: cli("ingest", "rates.csv", *flags)


def run(*arguments, **environment):
    """In a process that file permissions bind, even under root."""
    bound = [] if os.geteuid() else ["setpriv", "--bounding-set=-dac_override"]
    command = [*bound, sys.executable, "-m", "curvestream", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, env=os.environ | environment)


@pytest.mark.parametrize("name", ["desk.db", "my desk?#%20.sqlite"])
def test_db_takes_a_plain_path(cli, ingest, tmp_path, name):
    assert ingest("--market", "zero", "--db", name).code == 0
    assert (tmp_path / name).exists()
    assert len(cli("quotes", "zero", "--db", tmp_path / name, "--format", "json").json()) == 4


@pytest.mark.parametrize("address", ["typo.db", "sqlite:///typo.db", "no/typo.db"])
@pytest.mark.parametrize(
    "command",
    [
        "markets",
        "curve zero",
        "alerts",
        "forecast zero",
        "rebuild zero",
        "rejects",
        "subscriptions",
    ],
)
def test_a_command_that_reads_makes_no_store_and_says_so(cli, tmp_path, command, address):
    outcome = cli(*command.split(), "--db", address)
    assert outcome.code == 1 and "there is no store at" in outcome.err and "typo.db" in outcome.err
    assert not list(tmp_path.iterdir())


def test_reading_makes_no_tables_in_the_wrong_database(cli, postgres_url):
    for _ in range(2):
        assert "there is no store at postgresql://" in cli("alerts", "--db", postgres_url).err


def test_the_built_in_markets_are_listed_before_there_is_a_store(cli, tmp_path):
    outcome = cli("markets")
    assert "us-treasury" in outcome.out and "no store at curvestream.db" in outcome.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("address, cause", [(".", "is a folder"), ("no/x.db", "no folder no")])
def test_a_path_that_cannot_hold_a_store_is_explained(ingest, address, cause):
    assert cause in ingest("--market", "zero", "--db", address).err


@pytest.mark.parametrize("written_by", ["this version", "0.1.0"])
def test_a_store_in_a_read_only_folder_is_read_and_left_alone(ingest, tmp_path, written_by):
    path = tmp_path / "archive" / "desk.db"
    path.parent.mkdir()
    if written_by == "0.1.0":
        archive.restore_sqlite(RELEASED, f"sqlite:///{path}")
    else:
        ingest("--market", "zero", "--db", path)
    content = path.read_bytes()
    path.parent.chmod(0o555)
    listed = run("markets", "--db", path, "--format", "json")
    assert "closed" in [market["status"] for market in json.loads(listed.stdout)]
    assert list(path.parent.iterdir()) == [path] and path.read_bytes() == content


def test_an_ascii_locale_prints_any_name(cli, tmp_path):
    (tmp_path / "desk.toml").write_text('[markets."zéro-€"]', encoding="utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    listed = run("markets", "--config", tmp_path / "desk.toml", "--format", "json", **ascii_only)
    assert "zéro-€" in [market["market"] for market in json.loads(listed.stdout)]
