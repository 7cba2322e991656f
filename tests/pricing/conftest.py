from pathlib import Path

import pytest


@pytest.fixture
def load(cli):
    """Ingest a table of quotes into a built-in market, with no filters to wait for."""

    def ingest(market, text, *flags, settings=""):
        Path("desk.toml").write_text(
            f'[markets.{market}]\nlike = "{market}"\nfilters = []\n{settings}'
        )
        Path("quotes.csv").write_text(text)
        outcome = cli("ingest", "quotes.csv", "--market", market, "--config", "desk.toml", *flags)
        assert outcome.code == 0, outcome.err

    return ingest


@pytest.fixture
def run(cli):
    """`run("price", text, market)` values the positions in that text."""

    def value(command, text, market, *flags):
        Path("book.csv").write_text(text)
        return cli(command, "book.csv", "--market", market, "--format", "json", *flags)

    return value
