"""One suite for a SQLite file, TimescaleDB and a server."""

import datetime as dt
import io
import warnings

import numpy as np
import pandas as pd
import pytest

import curvestream
from curvestream import CurvestreamWarning, InputError
from curvestream.client import remote
from testbed.servers import client_of

SWAP = pd.DataFrame(
    {"start": ["2025-03-18"], "maturity": ["2032-03-18"], "fixed_pct": 4.0, "notional": 1e6}, ["A"]
)
BONDS, ODD = "us-treasury-bonds", "a/b <i>&"

FRAMES = {
    "series": lambda d, _: d.series("par", ["5Y", "10Y-2Y", "2Y/5Y/10Y", "5Y5Y"]),
    "one series less another": lambda d, _: d.series("par", "10Y", minus=ODD),
    "series of no day": lambda d, _: d.series("par", "10Y", start="2023-01-01"),
    "minutes of no day": lambda d, _: d.series("par", "10Y", intraday=True),
    "markets": lambda d, _: d.markets().set_index("market").loc[["par", "zero", BONDS, ODD]],
    "quotes": lambda d, _: d.quotes("par", end=np.datetime64("2022-03-16")),
    "quotes of bonds": lambda d, _: d.quotes(BONDS, date=dt.date(2024, 3, 5)),
    "quotes of no day": lambda d, _: d.quotes("zero"),
    "states": lambda d, _: d.states(ODD),
    "states of no day": lambda d, _: d.states("zero"),
    "alerts": lambda d, _: d.alerts("par", kind="bad_quote"),
    "no alerts": lambda d, _: d.alerts(start="2030-01-01"),
    "forecast": lambda d, _: d.forecast("par", "2W", ["2Y", pd.Timestamp("2031-05-15")]),
    "loads": lambda d, _: d.loads("par").drop(columns=["load", "started_at"]),
    "curve": lambda d, _: d.curve("usd-sofr", "2025-03-05").to_frame(["ON", 1.5, "2031-05-15"]),
    "curve of a filter": lambda d, _: d.curve("par", method="ekf").to_frame(),
    "curve of a method": lambda d, _: d.curve(ODD, method="linear").to_frame(),
    "price": lambda d, at: d.price(at / "swaps.csv", "usd-sofr", fixings=at / "fixings.csv"),
    "price of bonds": lambda d, at: d.price(at / "bonds.csv", BONDS, end="2024-03-05"),
    "risk": lambda d, _: d.risk(SWAP, "usd-sofr", date="2025-03-10"),
}
ERRORS = {
    'unknown market "parr": did you mean "par"': lambda d: d.curve("parr"),
    'unknown market "..": choose from': lambda d: d.quotes(".."),
    'unknown market "pr"': lambda d: d.events(market="pr"),
    'unknown market "paar"': lambda d: d.ingest(SWAP, "paar"),
    "nearest days are 2022-01-07 and 2022-01-10": lambda d: d.curve("par", "2022-01-08"),
    "the last day is 2022-03-25": lambda d: d.series("par", "2Y", date="2024-01-02"),
    "zero has no curve yet; these have quotes: .*par": lambda d: d.curve("zero"),
    "had published no curve by 2001": lambda d: d.curve("par", as_of="2001-01-01"),
    'unknown method "cubic"': lambda d: d.curve("par", method="cubic"),
    '"10X" names no series, such as 10Y': lambda d: d.series("par", ["10X"]),
    'start: "01/02/2022" is not a date': lambda d: d.quotes("par", start="01/02/2022"),
    "date: NaT is not a date": lambda d: d.curve("par", pd.NaT),
    "start: 2022-02-01 is after": lambda d: d.states("par", "2022-02-01", "2022-01-01"),
    'did you mean "jump"': lambda d: d.alerts(kind="jumps"),
    "zero has no closed day": lambda d: d.forecast("zero"),
    "cannot resume after 5000000000000000000": lambda d: d.events(after=5 * 10**18),
    'unknown load "nope": the latest are': lambda d: d.undo("nope"),
    "no stored curve for 2025-03-08": lambda d: d.price(SWAP, "usd-sofr", date="2025-03-08"),
    'did you mean "sheet"': lambda d: d.ingest(SWAP, "par", shet=1),
    "give a DataFrame or a path, not list": lambda d: d.ingest([1], "par"),
}


@pytest.mark.parametrize("name", FRAMES)
def test_frames_and_warnings_are_equal_on_all_three(desks, examples, name):
    frames, notes = [], []
    for desk in desks.values():
        with warnings.catch_warnings(record=True, action="always") as caught:
            frames.append(FRAMES[name](desk, examples))
        notes.append([str(one.message) for one in caught if one.category is CurvestreamWarning])
    assert frames[0].empty == ("no " in name)
    assert not (frames[0].dtypes == np.dtype(object)).any()
    for frame in frames[1:]:
        pd.testing.assert_frame_equal(frame, frames[0], check_exact=True)
    assert notes[0] == notes[1] == notes[2]


@pytest.mark.parametrize("text", ERRORS)
def test_bad_input_raises_the_same_error_on_all_three(desks, text):
    said = set()
    for desk in desks.values():
        with pytest.raises(InputError, match=text) as raised:
            ERRORS[text](desk)
        said.add((raised.type, str(raised.value).partition("the latest are")[0]))
    assert len(said) == 1


def test_an_empty_frame_has_the_dtypes_of_a_full_one(desk):
    assert desk.alerts(start="2030-01-01").dtypes.equals(desk.alerts().dtypes)
    assert desk.states("zero").dtypes.equals(desk.states("par").dtypes)


def test_series_give_back_the_quotes_and_warn_of_the_one_that_was_filled_in(desk, rates):
    with pytest.warns(CurvestreamWarning, match="5Y is filled in .* on 2022-03-15") as caught:
        series = desk.series("par", ["5Y", "10Y-2Y"])
    assert caught[0].filename == __file__
    pd.testing.assert_index_equal(series.index, rates.index)
    assert series["10Y-2Y"].to_numpy() == pytest.approx(rates["10Y"] - rates["2Y"], abs=1e-5)
    assert (rates["5Y"] - series["5Y"])["2022-03-15"] == pytest.approx(3, abs=0.1)


def test_a_frame_is_what_the_command_prints(desks, cli):
    path = repr(desks["file"]).removeprefix("<Desk ").removesuffix(">")
    printed = cli("states", "par", "--from=2022-01-01", "--format=csv", f"--db={path}").out
    expected = pd.read_csv(io.StringIO(printed), parse_dates=["date"])
    pd.testing.assert_frame_equal(desks["server"].states("par"), expected, check_dtype=False)


def test_fixings_may_be_a_series(desk, examples):
    fixings = pd.read_csv(examples / "fixings.csv", index_col="date", parse_dates=True)["rate_pct"]
    book = pd.read_csv(examples / "swaps.csv", index_col="id")
    priced = desk.price(book, "usd-sofr", fixings=fixings.rename(None).rename_axis(None))
    pd.testing.assert_frame_equal(priced, FRAMES["price"](desk, examples))


def test_pages_are_joined(desks, monkeypatch):
    monkeypatch.setattr(remote, "_PAGE_ROWS", 100)
    pd.testing.assert_frame_equal(desks["server"].quotes("par"), desks["file"].quotes("par"))


def test_a_load_is_followed_corrected_and_undone(desk, rates):
    events = desk.events("curve", "scratch", timeout=60)
    done = desk.ingest(rates.iloc[:5], "scratch")
    assert (done.days, done.quotes, done.status) == (5, 55, "processed")
    first = next(events)
    assert (first.type, first.market) == ("curve", "scratch")
    second = next(events)
    assert next(desk.events("curve", "scratch", after=first.event_id)) == second

    before = desk.curve("scratch")
    desk.ingest(rates.iloc[4:5][["2Y", "10Y"]] + 0.01, "scratch", replace=True)
    assert desk.quotes("scratch", date=before.date)["maturity"].tolist() == ["2Y", "10Y"]
    assert desk.curve("scratch", as_of=before.published_at).par("10Y") == before.par("10Y")
    desk.undo()
    assert desk.curve("scratch").par("10Y") == before.par("10Y")

    assert desk.withdraw("scratch", before.date, before.date, at="30Y").quotes == 1
    assert len(desk.quotes("scratch")) == 54
    with pytest.warns(CurvestreamWarning, match="others have sent them since: 1 quote"):
        assert desk.undo(done.load).status == "processed"
    assert desk.quotes("scratch").empty


def test_a_quote_that_was_set_aside_counts_once_it_is_confirmed(desk, rates):
    assert desk.curve("par", "2022-03-15").set_aside == ("5Y",)
    desk.ingest(rates.loc["2022-02-01":"2022-03-16"], "scratch")
    confirmed = desk.confirm("scratch", "2022-03-15")
    curve = desk.curve("scratch", "2022-03-15")
    assert curve.quality == "ok"
    assert curve.par("5Y") == pytest.approx(rates.loc["2022-03-15", "5Y"], abs=1e-5)
    desk.undo(confirmed.load)
    desk.undo()


def test_one_bad_cell_stores_nothing_unless_it_is_to_be_skipped(desk, rates):
    frame = rates.iloc[:3].astype(object)
    frame.iloc[1, 4] = "four"
    with pytest.raises(InputError, match=r'(?s)frame, line 3: "four".* skip_bad=True'):
        desk.ingest(frame, "scratch")
    with pytest.warns(CurvestreamWarning, match='skipped: frame, line 3: "four"'):
        done = desk.ingest(frame, "scratch", skip_bad=True, dry_run=True)
    assert (done.quotes, done.load) == (32, None)
    assert desk.quotes("scratch").empty


def test_a_dry_run_says_the_same_on_all_three(desks, rates):
    first, *others = (desk.ingest(rates + 0.5, "par", dry_run=True) for desk in desks.values())
    assert first.preview and others == [first, first]
    assert repr(first) == "<Ingested par: 660 quotes, 0 ticks, 2022-01-03 to 2022-03-25; dry run>"


def test_file_options_reach_the_reader(desk, tmp_path):
    (path := tmp_path / "two.csv").write_text("day,ccy,Px\n02/01/2024,USD,410\n02/01/2024,EUR,250")
    options = {"column": {"Px": "10Y"}, "where": {"ccy": "EUR"}, "unit": "bp", "date_order": "dmy"}
    done = desk.ingest(path, "scratch", **options)
    assert desk.curve("scratch", "2024-01-02").par("10Y") == pytest.approx(2.5)
    desk.undo(done.load)


def test_a_frame_of_ticks_gives_minutes(desk):
    times = pd.date_range("2024-03-15 14:00:05", periods=3, freq="min", tz="UTC")
    ticks = pd.DataFrame({"2Y": [4.5, 4.501, 4.502], "10Y": [4.2, 4.201, 4.202]}, times)
    assert desk.ingest(ticks, "ticking").ticks == 6
    minutes = desk.series("ticking", "10Y", intraday=True)
    assert minutes.index.equals(times.ceil("min"))
    assert minutes["10Y"].to_numpy() == pytest.approx(ticks["10Y"], abs=0.002)
    assert desk.curve("ticking").status == "provisional"


def test_an_upload_that_is_sent_again_is_still_one_load_to_undo(desks, server_url):
    query, body = {"market": "scratch", "load": "twice"}, b"date,2Y,10Y\n2024-02-01,4.2,3.9\n"
    with client_of(server_url, "full") as http:
        for _ in range(2):
            assert http.post("/v1/loads", params=query, content=body).status_code == 202
    assert desks["server"].undo("twice").left == 0
    assert desks["server"].quotes("scratch").empty


def test_events_end_after_the_timeout(desk):
    kinds = [event.kind for event in desk.events("alert", "par", after=0, timeout=0)]
    assert "bad_quote" in kinds


def test_reading_makes_no_store_and_names_those_beside_it(tmp_path):
    (tmp_path / "desk.db").touch()
    with pytest.raises(InputError, match=r"no store at .*dsk.db.* has desk.db"):
        curvestream.connect(tmp_path / "dsk.db").markets()
    with pytest.raises(InputError, match="there is no folder"):
        curvestream.connect(tmp_path / "no" / "desk.db")
    with pytest.raises(InputError, match="http://"):
        curvestream.connect("localhost:8000")
    assert [path.name for path in tmp_path.iterdir()] == ["desk.db"]


def test_tokens_are_checked_at_once_and_the_read_token_only_reads(server_url, rates):
    with pytest.raises(InputError, match="needs one: give token="):
        curvestream.connect(server_url)
    with pytest.raises(InputError, match="does not accept this one"):
        curvestream.connect(server_url, token="wrong")
    with pytest.raises(InputError, match="is not a curvestream server"):
        curvestream.connect(f"{server_url}/elsewhere", token="read")
    with curvestream.connect(server_url, token="read") as desk:
        assert len(desk.price(SWAP, "usd-sofr")) == 1
        with pytest.raises(InputError, match="this is the read token"):
            desk.ingest(rates, "scratch")
