"""Changes of a market's settings. Each applies after the last closed day.

The store's settings are the ones that count. A config file only proposes settings, and they are
taken if the market has never had them. So processes whose files differ cannot take turns, and a
file cannot undo a change that was made in the store.
"""

import datetime as dt

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.engine.settings import DatedSettings, SettingsHistory
from curvestream.errors import InputError
from curvestream.markets.builtin import BUILTIN, DEMO, is_users_own
from curvestream.markets.market import Market
from curvestream.models.filters.calibration import Calibration
from curvestream.storage.markets import MarketRow, lock_markets, save_markets
from curvestream.storage.settings import has_had, load_histories, save_settings
from curvestream.storage.store import Store
from curvestream.stream.working_copy import WorkingCopy


def propose_settings(
    db: Connection,
    copy: WorkingCopy,
    market: Market,
    closed_through: dt.date | None,
    now: dt.datetime,
) -> str | None:
    """Offer this process's settings for a locked market. Returns a note if the user needs one."""
    stored = copy.history[-1].market if copy.history else None
    if stored == market:
        return None
    if stored is None:
        copy.history = change_settings(db, copy.history, closed_through, market, now)
        return _shadow_note(market)
    if _shadow_note(market) and not is_users_own(stored):
        return f"{_shadow_note(market)}; the store's settings are kept"
    if _is_configured(market) and not has_had(db, market):
        copy.history = change_settings(db, copy.history, closed_through, market, now)
        return f"{market.name}: new settings apply after {closed_through}"
    keys = [key for key in market.__struct_fields__ if getattr(market, key) != getattr(stored, key)]
    return (
        f"{market.name}: the store's settings are kept, though this process has another "
        f"{', '.join(keys)}; to change them, run `rebuild` with a config file that names the market"
    )


def change_settings(
    db: Connection,
    history: SettingsHistory,
    closed_through: dt.date | None,
    market: Market,
    now: dt.datetime,
) -> SettingsHistory:
    if not history:
        return save_settings(db, history, DatedSettings(dt.date.min, market), now)
    entry = replace(history[-1], valid_from=_first_open(closed_through), market=market)
    return save_settings(db, history, entry, now)


def save_calibration(store: Store, name: str, calibration: Calibration | None) -> dt.date:
    """Store the parameters, or None for the defaults. Returns the day from which they apply.

    The market gets a new version, which is how running workers come to read them.
    """
    with store.transaction() as db:
        row, history = _lock(db, name)
        now = store.now(db)
        valid_from = _first_open(row.closed_through)
        entry = replace(history[-1], valid_from=valid_from, calibration=calibration)
        save_settings(db, history, entry, now)
        save_markets(db, [row], now)
    return valid_from


def apply_to_the_past(store: Store, name: str, market: Market | None) -> DatedSettings:
    """Make today's settings those of every day, and so every result stale.

    Today's settings are `market` if a config file names it, and else the latest stored ones.
    """
    with store.transaction() as db:
        row, history = _lock(db, name)
        now = store.now(db)
        latest = history[-1]
        market = market if market and _is_configured(market) else latest.market
        if (note := _shadow_note(market)) and not is_users_own(latest.market):
            raise InputError(note)
        if market.quotes != latest.market.quotes:
            raise InputError(f"{name} is stored as {latest.market.quotes}, not {market.quotes}")
        entry = DatedSettings(dt.date.min, market, latest.calibration)
        save_settings(db, history, entry, now)
        save_markets(db, [replace(row, stale_from=row.first_date, error=None)], now)
    return entry


def _shadow_note(market: Market) -> str | None:
    """For a table that may have been meant to adjust a built-in market, and replaces it."""
    name = market.name
    if not is_users_own(market) or market.quoting == BUILTIN[name].quoting:
        return None
    return (
        f"[markets.{name}] is a market of your own, with {market.quoting} rates; "
        f'to adjust the built-in one, add like = "{name}"'
    )


def _is_configured(market: Market) -> bool:
    """A table in a config file makes a new `Market`, even if it changes nothing."""
    return market is not BUILTIN.get(market.name) and market is not DEMO.get(market.name)


def _lock(db: Connection, name: str) -> tuple[MarketRow, SettingsHistory]:
    row = lock_markets(db, [name]).get(name)
    history = load_histories(db, [name])[name]
    if row is None or not history:
        raise InputError(f'no quotes are stored for "{name}"')
    return row, history


def _first_open(closed_through: dt.date | None) -> dt.date:
    return closed_through + dt.timedelta(days=1) if closed_through else dt.date.min
