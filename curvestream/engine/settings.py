"""A market's settings and calibrated parameters, as a dated history."""

import datetime as dt

from msgspec import Struct

from curvestream.markets.market import Market
from curvestream.models.filters.calibration import Calibration


class DatedSettings(Struct, frozen=True):
    valid_from: dt.date
    market: Market
    calibration: Calibration | None = None


# Oldest first. The first entry is valid from `date.min`, so every day has one.
type SettingsHistory = tuple[DatedSettings, ...]


def settings_on(history: SettingsHistory, date: dt.date) -> DatedSettings:
    return next(entry for entry in reversed(history) if entry.valid_from <= date)
