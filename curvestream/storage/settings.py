"""A market's settings and calibrated parameters, as a dated history."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable

import msgspec
from sqlalchemy import Connection, select

from curvestream.engine.settings import DatedSettings, SettingsHistory
from curvestream.markets.market import Market
from curvestream.models.filters.calibration import Calibration
from curvestream.storage.bulk import in_parts
from curvestream.storage.tables import settings, settings_log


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


def has_had(db: Connection, market: Market) -> bool:
    """Whether these settings were ever saved, even if they have left the history since."""
    logged = db.scalars(select(settings_log.c.settings).where(settings_log.c.market == market.name))
    return market in [msgspec.convert(document, Market) for document in logged]


def save_settings(
    db: Connection, history: SettingsHistory, entry: DatedSettings, now: dt.datetime
) -> SettingsHistory:
    """Make `entry` valid from its day on, in place of whatever was."""
    name = entry.market.name
    if history:
        later = settings.c.valid_from >= entry.valid_from
        db.execute(settings.delete().where(settings.c.market == name, later))
    row = {"market": name, "recorded_at": now, "settings": entry.market}
    db.execute(settings_log.insert(), row)
    db.execute(
        settings.insert(), row | {"valid_from": entry.valid_from, "calibration": entry.calibration}
    )
    return (*(old for old in history if old.valid_from < entry.valid_from), entry)
