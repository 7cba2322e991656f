"""Changes of a market's settings. Each applies after the last closed day.

The store's settings are the ones that count. A config file only proposes changes to them.
"""

import datetime as dt

from msgspec.structs import replace
from sqlalchemy import Connection

from curvestream.engine.settings import DatedSettings, SettingsHistory
from curvestream.errors import InputError
from curvestream.markets.builtin import is_users_own
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.markets.proposals import Proposal, merged, proposal_of, shadow_note, why_refused
from curvestream.models.filters.calibration import Calibration
from curvestream.storage.markets import MarketRow, lock_markets, save_markets
from curvestream.storage.settings import load_histories, load_proposals, save_settings
from curvestream.storage.store import Store
from curvestream.stream.working_copy import WorkingCopy


def propose_settings(
    db: Connection,
    copy: WorkingCopy,
    markets: Markets,
    closed_through: dt.date | None,
    now: dt.datetime,
) -> str | None:
    """Offer this process's config for a locked market. Returns a note if the user needs one."""
    name, config = copy.row.name, markets.config
    if copy.proposed:
        return None
    if not copy.history:
        first = Proposal(markets[name], config.file)
        _adopt(copy, change_settings(db, (), None, first.market, now, first))
        return shadow_note(first.market)
    stored = copy.history[-1].market
    if copy.row.last_date and name in markets and markets[name].quotes != stored.quotes:
        return None  # its quotes are refused as conflicts
    earlier, copy.proposed = load_proposals(db, [name])[name] if name in config else [], True
    if (proposal := proposal_of(config, stored, earlier)) is None:
        return None
    if note := why_refused(proposal, stored, earlier):
        return note
    market = merged(proposal.market, stored, earlier)
    _adopt(copy, change_settings(db, copy.history, closed_through, market, now, proposal))
    if market == stored or closed_through is None:
        return None
    return f"{name}: new settings apply after {closed_through}"


def _adopt(copy: WorkingCopy, history: SettingsHistory) -> None:
    copy.memory, copy.proposed = replace(copy.memory, history=history, live_days={}), True
    copy.row = replace(copy.row)  # it then gets a new version, which tells other processes


def change_settings(
    db: Connection,
    history: SettingsHistory,
    closed_through: dt.date | None,
    market: Market,
    now: dt.datetime,
    proposal: Proposal | None = None,
) -> SettingsHistory:
    if not history:
        return save_settings(db, history, DatedSettings(dt.date.min, market), now, proposal)
    entry = replace(history[-1], valid_from=_first_open(closed_through), market=market)
    return save_settings(db, history, entry, now, proposal)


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


def apply_to_the_past(store: Store, name: str, config: Markets) -> DatedSettings:
    """Make today's settings those of every day, and so every result stale.

    They include what the config proposes, however old its file is.
    """
    with store.transaction() as db:
        row, history = _lock(db, name)
        now = store.now(db)
        latest = history[-1]
        market, earlier = latest.market, load_proposals(db, [name])[name]
        if proposal := proposal_of(config, market, earlier):
            if (note := shadow_note(proposal.market)) and not is_users_own(market):
                raise InputError(note)
            market = merged(proposal.market, market, earlier)
        if market.quotes != latest.market.quotes:
            raise InputError(f"{name} is stored as {latest.market.quotes}, not {market.quotes}")
        entry = DatedSettings(dt.date.min, market, latest.calibration)
        save_settings(db, history, entry, now, proposal)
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
