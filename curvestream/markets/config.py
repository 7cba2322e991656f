"""The config file, and the one check of a market's settings, wherever they come from."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import msgspec
from msgspec import Struct, field
from msgspec.structs import asdict

from curvestream.conventions.calendars import check_calendar
from curvestream.conventions.conventions import SWAPS
from curvestream.conventions.durations import parse_duration, parse_hours
from curvestream.errors import InputError, UnknownName
from curvestream.markets.builtin import BUILTIN, DEMO, LATER_NAMES
from curvestream.markets.market import Market

_LONGEST_NAME = 100
_MOST_RULES = 100
_TOPIC_LETTERS = frozenset("abcdefghijklmnopqrstuvwxyz0123456789._-")


class ConfigVersion(Struct, frozen=True):
    path: str
    saved_at: float  # Unix seconds


class Markets(dict[str, Market]):
    """Markets by name. A name that is missing raises `UnknownName`."""

    file: ConfigVersion | None = None
    _config: Markets | None = None

    @property
    def config(self) -> Markets:
        """As this process is configured, without the store's."""
        return self if self._config is None else self._config

    def with_stored(self, stored: Mapping[str, Market]) -> Markets:
        markets = Markets({**self.config, **stored})
        markets._config = self.config
        return markets

    def __missing__(self, name: str) -> Market:
        if name not in DEMO:
            raise UnknownName("market", name, self)
        return DEMO[name]


class Config(Struct, frozen=True, kw_only=True):
    markets: Any = field(default_factory=lambda: Markets(BUILTIN))
    db: str | None = None
    kafka: str | None = None
    kafka_tls: bool | None = None
    kafka_ca_file: str | None = None
    kafka_cert_file: str | None = None
    kafka_key_file: str | None = None
    kafka_sasl: str | None = None
    kafka_username: str | None = None
    kafka_password: str | None = None
    topic_prefix: str | None = None
    token: str | None = None
    read_token: str | None = None


def load_config(path: Path | None) -> Config:
    if path is None:
        return Config()
    try:
        with path.open(encoding="utf-8-sig") as file:
            document, saved_at = tomllib.loads(file.read()), os.fstat(file.fileno()).st_mtime
        markets = _markets(document.get("markets", {}))
        markets.file = ConfigVersion(ascii(str(path.absolute()))[1:-1], saved_at)
        return build_record(Config, document | {"markets": markets})
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: a config file must be saved as UTF-8") from None
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{path}: {error}") from None


def _markets(tables: object) -> Markets:
    if not isinstance(tables, dict) or not all(isinstance(t, dict) for t in tables.values()):
        raise InputError("each market is a table, such as [markets.desk-eur]")
    markets, waiting = Markets(BUILTIN), dict(tables)

    def add(name: str, chain: tuple[str, ...]) -> None:
        table = waiting.pop(name)
        like = str(table.get("like", name))
        if like in waiting:
            add(like, (*chain, name))
        try:
            if like in chain:
                raise InputError(f'"like" goes round in a circle through "{like}"')
            markets[name] = build_market(name, table, markets)
        except InputError as error:
            raise InputError(f"[markets.{name}]: {error}") from None

    while waiting:
        add(next(iter(waiting)), ())
    return markets


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` as in a market's table, though text needs no quotes and a list no brackets.

    >>> parse_settings(["curve=pchip", "filters=ekf,ukf", "particles=500", "topic="])
    {'curve': 'pchip', 'filters': ['ekf', 'ukf'], 'particles': 500, 'topic': None}
    """
    table = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f'"{assignment[:100]}" is not KEY=VALUE, such as curve=svensson')
        table[key] = _value(getattr(BUILTIN["zero"], key, ""), text)
    return table


def _value(usual: object, text: str) -> Any:
    if usual is None and not text:
        return None
    if not isinstance(usual, str | None) or text.startswith(("'", '"')):
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"value = {text}")["value"]
        with suppress(msgspec.DecodeError, UnicodeError):
            return msgspec.json.decode(text)
    if isinstance(usual, tuple):
        return [item.strip() for item in text.strip("[]").split(",") if item.strip()]
    return text


def build_market(name: str, table: dict[str, Any], markets: Markets) -> Market:
    """The market that a table of keys describes. `markets` are those that it may be `like`."""
    if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
        raise InputError(f"a market's name is 1 to {_LONGEST_NAME} printable characters")
    if "name" in table:
        raise InputError("a market's name is that of its table")
    changes = dict(table)
    base = markets[str(changes.pop("like", _usual_base(name, table, markets)))]
    unshared = {"name": name, "description": "", "topic": None, "rules": ()}
    own = {} if base.name == name else unshared
    market = build_record(Market, asdict(base) | own | changes, also=("like",))
    for key in "close_time", "hours":
        if getattr(market, key) and "timezone" not in table and not base.has_timezone:
            raise InputError(f'{key} needs a timezone, such as "Europe/London"')
    return check_market(market)


def check_market(market: Market) -> Market:
    """Raise `InputError` unless the settings go together."""
    if market.description.encode(errors="replace").decode().replace("\0", "") != market.description:
        raise InputError("description: it is not valid text")
    market.check_method(market.curve)
    check_calendar(market.calendar)
    durations = dict.fromkeys(("publish_every", "keep_ticks", "stale_after"), parse_duration)
    for key, parse in {**durations, "hours": parse_hours}.items():
        try:
            if (text := getattr(market, key)) is not None:
                parse(text)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    if not parse_duration(market.stale_after):
        raise InputError("stale_after: it must be longer than 0, such as 15m")
    if len(set(market.filters)) < len(market.filters):
        raise InputError("filters: each may be named once")
    if market.topic is not None and not (
        0 < len(market.topic) < 250 and set(market.topic.lower()) <= _TOPIC_LETTERS
    ):
        raise InputError("topic: Kafka allows up to 249 letters, digits, dots, _ and -")
    names = [rule.name for rule in market.rules]
    if len(names) > _MOST_RULES:
        raise InputError(f"rules: a market has at most {_MOST_RULES}")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f'rules: two are named "{twice[0]}"')
    if market.close_time and market.close_time.tzinfo:
        raise InputError("close_time is a local time, such as 17:30:00: give its zone as timezone")
    try:
        ZoneInfo(market.timezone)
    except KeyError, ValueError, OSError:
        raise UnknownName("time zone", market.timezone, available_timezones()) from None
    return market


def _usual_base(name: str, table: dict[str, Any], markets: Markets) -> str:
    """What a table with no `like` starts from."""
    if name in markets and name not in LATER_NAMES:
        return name
    if table.get("quoting") == SWAPS:
        return name if name in markets and markets[name].quoting == SWAPS else "usd-sofr"
    return "us-treasury-bonds" if table.get("quotes") == "bonds" else "zero"


def build_record[S: Struct](kind: type[S], table: dict[str, Any], also: tuple[str, ...] = ()) -> S:
    for key in table:
        if key not in kind.__struct_fields__:
            raise UnknownName("key", key, kind.__struct_fields__ + also)
    close_time = table.get("close_time")
    if isinstance(close_time, str) and close_time.count(":") == 1:
        table["close_time"] = f"{close_time:0>5}:00"
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        text, _, place = str(error).partition(" - at `$.")
        raise InputError(f"{place.rstrip('`')}: {text}" if place else text) from None
