"""The markets that a process works with: those of its config, and those in the store."""

from sqlalchemy import Connection

from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.markets.proposals import merged, proposal_of, why_refused
from curvestream.storage.settings import (
    SettingsVersion,
    latest_settings,
    load_proposals,
    settings_version,
)
from curvestream.storage.store import Store


class KnownMarkets:
    """`latest` is replaced and never changed, so threads may share it."""

    def __init__(self, store: Store, markets: Markets) -> None:
        self._store, self._config = store, markets.config
        self._read: tuple[SettingsVersion | None, Markets] = None, markets

    @property
    def latest(self) -> Markets:
        """As they were last read."""
        return self._read[1]

    def read(self, db: Connection | None = None) -> Markets:
        """As they stand, for one small query unless they have changed."""
        if db is None:
            with self._store.snapshot() as db:
                return self.read(db)
        (before, markets), version = self._read, settings_version(db)
        if version != before:
            since = before if before and version.follows(before) else None
            changed = _stored(db, self._config, since)
            markets = self._config.with_stored(markets | changed if since else changed)
            self._read = version, markets
        return markets


def known_markets(db: Connection, markets: Markets) -> Markets:
    """Each market with the settings under which its next quote will be taken."""
    return markets.with_stored(_stored(db, markets.config, None))


def _stored(db: Connection, config: Markets, since: SettingsVersion | None) -> dict[str, Market]:
    stored = latest_settings(db, since)
    proposals = load_proposals(db, stored.keys() & config.keys())
    for name, market in stored.items():
        earlier = proposals[name]
        proposal = proposal_of(config, market, earlier)
        if proposal and not why_refused(proposal, market, earlier):
            stored[name] = merged(proposal.market, market, earlier)
    return stored
