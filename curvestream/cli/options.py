"""Flags that many commands share."""

import datetime as dt
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from curvestream.errors import StoreError, Unavailable
from curvestream.markets.config import Config, Markets, load_config
lazy from curvestream.storage.store import NoStore, Store
lazy from curvestream.stream.known_markets import KnownMarkets

DEFAULT_DB = "curvestream.db"


def _check_format(_: object, format: str) -> None:
    if format == "xlsx" and sys.stdout.isatty():
        raise ValueError("A workbook is not text: end the command with > FILE.xlsx")


Format = Annotated[
    Literal["table", "csv", "json", "xlsx"],
    Parameter(
        name="--format",
        help="CSV and JSON keep full precision. Send xlsx to a file: > FILE.xlsx",
        validator=_check_format,
    ),
]
From = Annotated[dt.date | None, Parameter(name="--from", help="The first day.")]
To = Annotated[dt.date | None, Parameter(name="--to", help="The last day.")]
ConfigFile = Annotated[
    Path | None,
    Parameter(name="--config", env_var="CURVESTREAM_CONFIG", help="The config file (TOML)."),
]


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Settings:
    """Flags come first, then the environment, then the config file."""

    db: Annotated[
        str | None,
        Parameter(env_var="CURVESTREAM_DB", help=f"A file, or postgresql://…; else {DEFAULT_DB}."),
    ] = None
    config_file: ConfigFile = None

    @cached_property
    def config(self) -> Config:
        return load_config(config_path(self.config_file))

    @property
    def markets(self) -> Markets:
        markets: Markets = self.config.markets
        return markets

    @property
    def known_markets(self) -> Markets:
        """The configured markets and, if a store is at hand, those that it keeps."""
        if self.db_url == DEFAULT_DB and not Path(DEFAULT_DB).exists():
            return self.markets
        try:
            with Store.open(self.db_url, create=False) as store:
                return KnownMarkets(store, self.markets).read()
        except NoStore:
            return self.markets
        except (StoreError, Unavailable) as error:  # sending to Kafka, or fitting, can do without
            print(f"note: the store's markets cannot be read: {error}", file=sys.stderr)
            return self.markets

    @property
    def file_markets(self) -> Markets:
        """For fitting a file. A store that was not named adds markets, but changes none."""
        if self.db or self.config.db:
            return self.known_markets
        return Markets(self.known_markets | self.markets)

    @property
    def db_url(self) -> str:
        return self.db or self.config.db or DEFAULT_DB

    def open_store(self, create: bool = False) -> Store:
        """Use it as a context manager. Without `create`, no store is made where there is none."""
        try:
            return Store.open(self.db_url, create)
        except NoStore as error:
            if self.db_url != DEFAULT_DB:
                raise
            # No path was typed. A new user's `markets` still lists the built-in markets.
            print(f"note: {error}", file=sys.stderr)
            return Store.empty()


def config_path(path: Path | None) -> Path | None:
    """An empty variable, which arrives as the path ".", names no file."""
    return None if path == Path() else path
