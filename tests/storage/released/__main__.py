"""Keep what this version stores, for every later one to open: python -m tests.storage.released NAME

It needs CURVESTREAM_TEST_DB. A folder that is already here is never written again.
"""

import datetime as dt
import os
import sys
import tempfile
from pathlib import Path

from msgspec.structs import replace

from curvestream.storage.offsets import Partition, Position
from curvestream.storage.settings import load_histories
from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from curvestream.stream.settings import save_calibration
from testbed.databases import scratch_database
from testbed.streams import arrival, calm_days, feed, quick_markets, shifted
from tests.storage.released.archive import (
    DAYS,
    EXAMPLES,
    TICKS,
    answer,
    keep_postgres,
    keep_sqlite,
    save,
)

MARKETS = quick_markets()
WHOLE = "--from 2000-01-01"
QUESTIONS = [
    *(
        f"{command} {market} {WHOLE}"
        for command in ("quotes", "states", "curve --at 3M,4Y,10Y")
        for market in ("zero", "us-treasury-bonds")
    ),
    f"curve zero --method ekf --at 3M,4Y,10Y {WHOLE}",
    "alerts",
    "rejects",
    "subscriptions",
    "loads",
    "rules list desk",
    "series desk 2Y,10Y-2Y --intraday",
    "curve desk",
    f"curve usd-sofr --at 3M,10Y,2031-05-15 {WHOLE}",
]


def calibration(folder):
    url = f"sqlite:///{folder}/long.db"
    with Store.open(url) as store:
        feed(Owner(store, MARKETS), calm_days(200))
        answer(url, "calibrate zero --starts 1")
        with store.snapshot() as db:
            return load_histories(db, ["zero"])["zero"][-1].calibration


def fill(url, calibrated):
    """One of everything that a store holds. Returns the answers to the questions."""
    answer(url, "subscriptions add http://127.0.0.1:9/ --kind jump --allow-private-webhooks")
    answer(url, f"ingest {EXAMPLES}/bonds.csv --market us-treasury-bonds --to 2024-03-06", None)
    answer(url, "markets add desk --like zero --set filters=ekf", None)
    answer(url, "rules add desk moved --watch 10Y --move-bp 25", None)
    answer(url, f"ingest {EXAMPLES}/sofr.csv --market usd-sofr", None)
    with Store.open(url) as store:
        owner = Owner(store, MARKETS)
        feed(owner, calm_days(20, "desk", start="2024-02-05"))
        feed(owner, TICKS[:-100])
        while owner.held.publish_due() < 5:
            owner.store_due()
        feed(owner, DAYS[:20])
        save_calibration(store, "zero", calibrated)
        feed(owner, [shifted(DAYS[20], 9, "5Y"), *DAYS[21:-3]])
        uncorrected = dt.datetime.now(dt.UTC).isoformat()
        feed(owner, [DAYS[20], replace(DAYS[-3], close=False)])
        ((where, claim),) = owner.claim([Partition("quotes", "topic-id", 0)]).items()
        owner.process([arrival(b"no JSON", Position(where, 41, claim.owner))])
    questions = [*QUESTIONS, f"curve zero --at 5Y --as-of {uncorrected} {WHOLE}"]
    return {question: answer(url, question) for question in questions}


def main(name):
    release = Path(__file__).with_name(name)
    release.mkdir()
    with tempfile.TemporaryDirectory() as folder:
        calibrated, path = calibration(folder), Path(folder) / "store.db"
        save(release / "sqlite-answers.json.gz", fill(f"sqlite:///{path}", calibrated))
        keep_sqlite(path, release)
    with scratch_database(os.environ["CURVESTREAM_TEST_DB"]) as url:
        save(release / "postgresql-answers.json.gz", fill(url, calibrated))
        keep_postgres(url, release)


if __name__ == "__main__":
    main(*sys.argv[1:])
