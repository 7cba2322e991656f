"""Changes of a market's settings. Each applies after the last closed day."""

import datetime as dt

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.engine.settings import DatedSettings, SettingsHistory
from curvestream.errors import InputError
from curvestream.markets.market import Market
from curvestream.models.filters.calibration import Calibration
from curvestream.storage.markets import MarketRow, lock_markets, save_markets
from curvestream.storage.settings import load_histories, save_settings
from curvestream.storage.store import Store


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
    now = dt.datetime.now(dt.UTC)
    with store.transaction() as db:
        row, history = _lock(db, name)
        valid_from = _first_open(row.closed_through)
        entry = replace(history[-1], valid_from=valid_from, calibration=calibration)
        save_settings(db, history, entry, now)
        save_markets(db, [row], now)
    return valid_from


def apply_to_the_past(store: Store, name: str, market: Market | None) -> DatedSettings:
    """Make today's settings those of every day, and so every result stale.

    With no `market`, today's settings are the latest stored ones.
    """
    now = dt.datetime.now(dt.UTC)
    with store.transaction() as db:
        row, history = _lock(db, name)
        latest = history[-1]
        if market and market.quotes != latest.market.quotes:
            raise InputError(f"{name} is stored as {latest.market.quotes}, not {market.quotes}")
        entry = DatedSettings(dt.date.min, market or latest.market, latest.calibration)
        save_settings(db, history, entry, now)
        save_markets(db, [replace(row, stale_from=row.first_date, error=None)], now)
    return entry


def _lock(db: Connection, name: str) -> tuple[MarketRow, SettingsHistory]:
    row = lock_markets(db, [name]).get(name)
    history = load_histories(db, [name])[name]
    if row is None or not history:
        raise InputError(f'no quotes are stored for "{name}"')
    return row, history


def _first_open(closed_through: dt.date | None) -> dt.date:
    return closed_through + dt.timedelta(days=1) if closed_through else dt.date.min
