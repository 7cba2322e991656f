"""A market's settings and calibrated parameters, as a dated history."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, func, select

from curvestream.engine.settings import DatedSettings, SettingsHistory
from curvestream.markets.market import Market
from curvestream.markets.proposals import Proposal
from curvestream.models.filters.calibration import Calibration
from curvestream.storage.bulk import in_parts
from curvestream.storage.tables import settings, settings_log

_VERSION = select(
    func.count(),
    func.coalesce(func.max(settings_log.c.id), 0),
    func.max(settings_log.c.recorded_at),
)


class SettingsVersion(NamedTuple):
    """The extent of the log, which grows whenever any market's settings change."""

    entries: int
    last_id: int
    last_at: dt.datetime | None

    def follows(self, earlier: SettingsVersion) -> bool:
        """Whether every entry since has a higher id. Ids can commit out of order, or be lost."""
        no_gaps = self.entries - earlier.entries == self.last_id - earlier.last_id
        return no_gaps and self.entries > earlier.entries


def load_histories(db: Connection, names: Iterable[str]) -> dict[str, SettingsHistory]:
    """The histories of those markets; an empty one for a market that was never stored."""
    histories: dict[str, SettingsHistory] = defaultdict(tuple)
    for some in in_parts(list(names)):
        query = select(settings).where(settings.c.market.in_(some)).order_by(settings.c.valid_from)
        for row in db.execute(query):
            market = msgspec.convert(row.settings, Market)
            calibration = row.calibration and msgspec.convert(row.calibration, Calibration)
            histories[row.market] += (DatedSettings(row.valid_from, market, calibration),)
    return histories


def latest_settings(db: Connection, since: SettingsVersion | None = None) -> dict[str, Market]:
    """Those of every stored market, or of the markets that have changed `since`."""
    query = select(*settings.c["market", "settings"]).order_by(settings.c.valid_from)
    if since is not None:
        changed = select(settings_log.c.market).where(settings_log.c.id > since.last_id)
        query = query.where(settings.c.market.in_(changed))
    rows = db.execute(query)
    documents = {row.market: row.settings for row in rows}
    return {name: msgspec.convert(document, Market) for name, document in documents.items()}


def settings_version(db: Connection) -> SettingsVersion:
    return SettingsVersion(*db.execute(_VERSION).one())


def load_proposals(db: Connection, names: Iterable[str]) -> dict[str, list[Proposal]]:
    """What configs have said of those markets, oldest first."""
    proposals: dict[str, list[Proposal]] = defaultdict(list)
    c = settings_log.c
    for some in in_parts(list(names)):
        query = select(c.market, c.proposed, c.config_file).where(c.market.in_(some)).order_by(c.id)
        for name, market, file in db.execute(query.where(c.proposed.is_not(None))):
            proposals[name].append(msgspec.convert({"market": market, "file": file}, Proposal))
    return proposals


def save_settings(
    db: Connection,
    history: SettingsHistory,
    entry: DatedSettings,
    now: dt.datetime,
    proposal: Proposal | None = None,
) -> SettingsHistory:
    """Make `entry` valid from its day on, in place of whatever was. Log the proposal behind it."""
    name = entry.market.name
    if history:
        later = settings.c.valid_from >= entry.valid_from
        db.execute(settings.delete().where(settings.c.market == name, later))
    row = {"market": name, "recorded_at": now, "settings": entry.market}
    source = {"proposed": proposal.market, "config_file": proposal.file} if proposal else {}
    db.execute(settings_log.insert(), row | source)
    db.execute(
        settings.insert(), row | {"valid_from": entry.valid_from, "calibration": entry.calibration}
    )
    return (*(old for old in history if old.valid_from < entry.valid_from), entry)
