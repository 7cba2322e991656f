"""The markets that a process works with: those of its config, and those in the store."""

from sqlalchemy import Connection

from curvestream.markets.config import Markets
from curvestream.markets.proposals import merged, proposal_of, why_refused
from curvestream.storage.settings import latest_settings, load_proposals, settings_version
from curvestream.storage.store import Store


class KnownMarkets:
    """`latest` is replaced and never changed, so threads may share it."""

    def __init__(self, store: Store, markets: Markets) -> None:
        self._store, self._config = store, markets.config
        self._read: tuple[object, Markets] = None, markets

    @property
    def latest(self) -> Markets:
        """As they were last read."""
        return self._read[1]

    def read(self, db: Connection | None = None) -> Markets:
        """As they stand, for one small query unless they have changed."""
        if db is None:
            with self._store.snapshot() as db:
                return self.read(db)
        version, read = settings_version(db), self._read
        if version != read[0]:
            read = self._read = version, known_markets(db, self._config)
        return read[1]


def known_markets(db: Connection, markets: Markets) -> Markets:
    """Each market with the settings under which its next quote will be taken."""
    config, stored = markets.config, latest_settings(db)
    proposals = load_proposals(db, stored.keys() & config.keys())
    for name, market in stored.items():
        earlier = proposals[name]
        proposal = proposal_of(config, market, earlier)
        if proposal and not why_refused(proposal, market, earlier):
            stored[name] = merged(proposal.market, market, earlier)
    return config.with_stored(stored)
