"""Every case in cases/cases.toml, through the command line."""

import tomllib
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "cases"
CASES = tomllib.loads((FOLDER / "cases.toml").read_text())["case"]


@pytest.mark.parametrize("case", CASES, ids=lambda c: " ".join([c["file"], *c.get("args", [])]))
def test_a_case_gives_its_result(case, cli, tmp_path, monkeypatch):
    market = case.get("market", "zero")
    if config := case.get("config"):
        keys = "".join(f'{key} = "{value}"\n' for key, value in config.items())
        (tmp_path / "config.toml").write_text(f"[markets.{market}]\n{keys}")
        monkeypatch.setenv("CURVESTREAM_CONFIG", "config.toml")

    def quotes(*more):
        return cli("quotes", market, "--from", "1900-01-01", "--format", "json", *more).json()

    named = [] if case.get("recognised") else ["--market", market]
    outcome = cli("ingest", FOLDER / case["file"], *named, *case.get("args", []))

    assert (outcome.code != 0) == ("refused" in case), outcome.err
    for words in case.get("refused", []) + case.get("noted", []):
        assert words in outcome.err
    if "same_as" in case:
        other = "--db", "sqlite:///other.db"
        assert cli("ingest", FOLDER / case["same_as"], "--market", market, *other).code == 0
        assert quotes() == quotes(*other) != []
    elif "refused" in case:
        assert quotes() == []
    if "stored" in case:
        assert len(quotes()) == case["stored"]
    if "years" in case:
        assert sorted({quote["years"] for quote in quotes()}) == case["years"]
    if "last" in case:
        assert max(quote["date"] for quote in quotes()) == case["last"]
    if expect := case.get("expect"):
        [row] = cli("curve", market, "--at", expect["at"], "--format", "json").json()
        assert row[expect["column"]] == pytest.approx(expect["value"], abs=expect["within"])
