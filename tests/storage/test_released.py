"""What each release stored opens whole. Never write its files again to make this pass."""

from pathlib import Path

import msgspec
import pytest
from msgspec.structs import replace
from sqlalchemy import create_engine, text

from curvestream.messages.incoming import Load, Message
from curvestream.storage.offsets import Partition, next_offsets
from curvestream.storage.settings import load_histories
from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from testbed.streams import events, feed, quick_markets, shifted
from tests.storage.released import archive
from tests.storage.released.archive import DAYS, EXAMPLES, TICKS, answer

RELEASES = sorted(path.parent for path in Path(archive.__file__).parent.glob("*/sqlite.db.gz"))
CLOSE = Message("desk", TICKS[-1].time.date(), close=True)

first_release = pytest.mark.parametrize("answers", RELEASES[:1], ids=["0.1.0"], indirect=True)
second_release = pytest.mark.parametrize("answers", RELEASES[1:2], ids=["0.2.0"], indirect=True)
later_releases = pytest.mark.parametrize(
    "answers", RELEASES[1:], ids=lambda r: r.name, indirect=True
)


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def answers(request, db_url):
    """The release's own answers, with its store restored at `db_url`."""
    kind = db_url.partition(":")[0]
    getattr(archive, f"restore_{kind}")(request.param, db_url)
    return archive.load(request.param / f"{kind}-answers.json.gz")


def assert_says(url, question, said):
    """A later version may add columns, and another processor differ in the last digits."""
    rows = answer(url, question)
    assert len(rows) >= len(said) > 0, question
    for row, then in zip(rows, said, strict=False):
        for name, cell in then.items():
            expected = pytest.approx(cell, abs=1e-9) if isinstance(cell, float) else cell
            assert row[name] == expected, f"{question}: {name}"


def test_some_release_is_kept():
    assert RELEASES


def test_it_gives_the_same_answers(answers, db_url):
    for question, said in answers.items():
        assert_says(db_url, question, said)
    with Store.open(db_url) as store, store.snapshot() as db:
        assert next_offsets(db) == {Partition("quotes", "topic-id", 0): 42}
        assert load_histories(db, ["zero"])["zero"][-1].calibration is not None
        assert all(events(store, types=[kind]) for kind in ("curve", "state", "alert", "reject"))


def test_it_takes_new_days_without_revising_the_past_and_then_a_correction(answers, db_url):
    with Store.open(db_url) as store:
        owner, seen = Owner(store, quick_markets()), events(store)[-1].event_id
        assert feed(owner, DAYS[-3:]).days_closed == 3
        assert {event.date for event in events(store, seen)} == {day.date for day in DAYS[-3:]}
        assert not events(store, seen, ["alert"])  # its jump of three days ago is not raised again

        feed(owner, [shifted(DAYS[5], 0.01)])
    at = f"curve zero --at 10Y --from {DAYS[5].date} --to {DAYS[5].date}"
    (corrected,) = answer(db_url, at)
    assert corrected["revision"] == 2
    assert corrected["zero_pct"] == pytest.approx(DAYS[5].quotes[5].rate_pct + 0.01, abs=1e-4)

    answer(db_url, f"ingest {EXAMPLES}/bonds.csv --market us-treasury-bonds --to 2024-03-08", None)
    question = "curve --at 3M,4Y,10Y us-treasury-bonds --from 2000-01-01"
    assert_says(db_url, question, answers[question])
    assert answer(db_url, question)[-1]["date"] == "2024-03-08"


@first_release
def test_its_curves_are_repaired_exactly_where_it_set_a_quote_aside(answers, db_url):
    outliers = '[{"instrument": "5Y", "rate_pct": 38.0, "expected_pct": 3.8}]'
    engine = create_engine(db_url.replace("postgresql:", "postgresql+psycopg:"))
    with engine.begin() as db:
        db.exec_driver_sql(
            f"UPDATE curves SET set_aside = '{outliers}' WHERE date = '{DAYS[5].date}'"
        )
    engine.dispose()
    rows = answer(db_url, "curve zero --at 10Y --from 2000-01-01")
    assert [row["quality"] for row in rows] == 5 * ["ok"] + ["repaired"] + 40 * ["ok"]


@first_release
def test_its_states_show_the_level_slope_and_curvature_of_their_curves(answers, db_url):
    at = "6M,1Y,2Y,3Y,5Y,7Y,10Y,20Y"
    rows = answer(db_url, f"curve zero --method ekf --at {at}")
    m6, y1, y2, y3, y5, y7, y10, y20 = (row["zero_pct"] for row in rows)
    (state,) = (row for row in answer(db_url, "states zero") if row["filter"] == "ekf")
    assert state["curve_level_pct"] == pytest.approx((y1 + y2 + y3 + y5 + y7 + y10) / 6)
    assert state["curve_slope_bp"] == pytest.approx(50 * (y7 + y10 - y1 - y2))
    belly, wings = (y2 + y3 + y5) / 3, (m6 + y1 + y10 + y20) / 4
    assert state["curve_curvature_bp"] == pytest.approx(100 * (belly - wings))
    assert 0 < state["curve_slope_bp_stderr"] < 5
    assert state["volatility"] is None


@first_release
def test_its_curves_still_count_a_dates_years_by_the_day_count(answers, db_url):
    date, end = DAYS[0].date, DAYS[0].date.replace(year=DAYS[0].date.year + 10)
    [row] = answer(db_url, f"curve zero --at {end} --date {date}")
    assert row["years"] == (end - date).days / 365 > 10


@later_releases
def test_its_live_day_goes_on_and_its_loads_can_be_undone(answers, db_url):
    question = "series desk 2Y,10Y-2Y --intraday"
    with Store.open(db_url) as store:
        owner = Owner(store, quick_markets())
        feed(owner, [*TICKS[-100:], CLOSE])
    assert_says(db_url, question, answers[question][:-1])  # the last minute was still running
    assert len(answer(db_url, question)) > len(answers[question])
    assert {row["status"] for row in answer(db_url, "curve desk")} == {"final"}

    answer(db_url, "undo", None)
    assert answer(db_url, "curve usd-sofr --from 2000-01-01") == []


def live_day(url, messages):
    """The minutes and the close of the market that ticks, after these messages."""
    with Store.open(url) as store:
        feed(Owner(store, quick_markets()), messages)
    return answer(url, "series desk 2Y,10Y,30Y --intraday"), answer(url, "series desk 2Y,10Y,30Y")


@pytest.fixture
def uninterrupted(tmp_path):
    url = f"sqlite:///{tmp_path}/uninterrupted.db"
    archive.restore_sqlite(RELEASES[1], url)
    minutes, closes = live_day(url, [*TICKS[-100:], CLOSE])
    return [pytest.approx(row) for row in minutes], [pytest.approx(row) for row in closes]


@second_release
def test_ticks_that_it_left_waiting_count_before_later_ones(answers, db_url, uninterrupted):
    engine = create_engine(db_url.replace("postgresql:", "postgresql+psycopg:"))
    with engine.begin() as db:
        dated = [replace(tick, date=CLOSE.date) for tick in TICKS]
        for waiting in dated[-100:-60], dated[-60:-10]:
            db.execute(
                text("INSERT INTO waiting_ticks (market, messages) VALUES ('desk', :lines)"),
                {"lines": msgspec.json.Encoder().encode_lines(waiting)},
            )
    engine.dispose()
    assert live_day(db_url, [*TICKS[-10:], CLOSE]) == uninterrupted


@second_release
def test_its_ticks_outlive_the_undoing_of_later_ones(answers, db_url, uninterrupted):
    wrong = [
        replace(shifted(tick, 0.02), source="other", load=Load("wrong")) for tick in TICKS[-100:]
    ]
    live_day(db_url, wrong)
    answer(db_url, "undo wrong", None)
    assert live_day(db_url, [*TICKS[-100:], CLOSE]) == uninterrupted
