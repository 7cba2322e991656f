"""The days that a pull asked for and did not get, so that a later one asks again."""

import datetime as dt
from collections.abc import Mapping

from sqlalchemy import Connection, select

from curvestream.storage.bulk import insert_rows
from curvestream.storage.tables import missing_days, quotes


def read_missing_days(db: Connection, market: str) -> dict[dt.date, dt.date]:
    """Each missing day, and the day on which that was noticed."""
    rows = db.execute(select(missing_days).where(missing_days.c.market == market))
    return {row.date: row.noticed_on for row in rows}


def replace_missing_days(
    db: Connection, market: str, noticed: Mapping[dt.date, dt.date]
) -> dict[dt.date, dt.date]:
    """Keep and return those of the days that have no quotes, from a pull or from anywhere else."""
    db.execute(missing_days.delete().where(missing_days.c.market == market))
    if not noticed:
        return {}
    within = quotes.c.market == market, quotes.c.date.between(min(noticed), max(noticed))
    held = set(db.scalars(select(quotes.c.date).where(*within).distinct()))
    missing = {day: since for day, since in noticed.items() if day not in held}
    insert_rows(db, missing_days, [(market, day, since) for day, since in missing.items()])
    return missing
