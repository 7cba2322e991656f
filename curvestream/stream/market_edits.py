"""Markets and rules that are added and changed in the store, while workers and servers run."""

import datetime as dt
from collections.abc import Callable, Mapping
from typing import Any

from msgspec import Struct

from curvestream.engine.memory import MarketMemory
from curvestream.errors import InputError, NothingThere, Rejected, UnknownName
from curvestream.markets.builtin import DEMO
from curvestream.markets.config import Markets, build_market
from curvestream.markets.market import Market
from curvestream.markets.rules import Rule
from curvestream.storage.markets import create_markets, lock_markets, save_markets
from curvestream.storage.settings import load_histories
from curvestream.storage.store import Store
from curvestream.stream.known_markets import known_markets
from curvestream.stream.settings import change_settings, propose_settings
from curvestream.stream.working_copy import WorkingCopy


class MarketEdit(Struct, frozen=True):
    """The market's settings now. They apply after its last closed day, if it has one."""

    settings: Market
    applies_after: dt.date | None = None


def add_market(
    store: Store, markets: Markets, name: str, like: str | None, keys: Mapping[str, Any]
) -> MarketEdit:
    """`keys` are those of a market's table in a config file."""
    with store.transaction() as db:
        known = known_markets(db, markets)
        market = build_market(name, {**keys} | ({} if like is None else {"like": like}), known)
        create_markets(db, [name])
        row = lock_markets(db, [name])[name]
        if name in known or name in DEMO or load_histories(db, [name])[name]:
            raise Rejected("conflict", f'market "{name}" exists already: `markets set` changes it')
        now = store.now(db)
        change_settings(db, (), None, market, now)
        save_markets(db, [row], now)
    return MarketEdit(market)


def set_market(store: Store, markets: Markets, name: str, keys: Mapping[str, Any]) -> MarketEdit:
    """Change these keys and no others. `rules` replaces every rule."""
    if not keys:
        raise InputError("name a setting to change, such as curve or close_time")
    if fixed := keys.keys() & {"like", "name"}:
        raise InputError(f"{min(fixed)}: it can be given only when a market is added")
    return _edit(store, markets, name, lambda market: keys)


def add_rule(store: Store, markets: Markets, name: str, rule: Rule) -> MarketEdit:
    """It takes the place of any rule of its name."""

    def keys(market: Market) -> dict[str, Any]:
        rules = {one.name: one for one in (*market.rules, rule)}
        return {"rules": tuple(rules.values())}

    return _edit(store, markets, name, keys)


def remove_rule(store: Store, markets: Markets, name: str, rule: str) -> MarketEdit:
    def keys(market: Market) -> dict[str, Any]:
        names = [one.name for one in market.rules]
        if rule not in names:
            raise NothingThere(
                str(UnknownName("rule", rule, names)) if names else f"{name} has no rules"
            )
        return {"rules": tuple(one for one in market.rules if one.name != rule)}

    return _edit(store, markets, name, keys)


def _edit(
    store: Store, markets: Markets, name: str, keys: Callable[[Market], Mapping[str, Any]]
) -> MarketEdit:
    with store.transaction() as db:
        known = known_markets(db, markets)
        create_markets(db, [known[name].name])
        row, now = lock_markets(db, [name])[name], store.now(db)
        copy = WorkingCopy(row, MarketMemory(load_histories(db, [name])[name]))
        stored_as = copy.history[-1].market.quotes if copy.history and row.last_date else None
        # What the config file has to say goes first, or it would undo this edit later.
        propose_settings(db, copy, known, row.closed_through, now)
        before = copy.history[-1].market
        market = build_market(name, {**keys(before), "like": name}, Markets({name: before}))
        if stored_as and market.quotes != stored_as:
            raise InputError(f"quotes: {name} is stored as {stored_as}, which cannot change")
        if market != before:
            change_settings(db, copy.history, row.closed_through, market, now)
        save_markets(db, [row], now)  # the new version tells running processes
    return MarketEdit(market, row.closed_through)
