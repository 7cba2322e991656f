"""Markets and rules in the store, and what a config file may change of them."""

import itertools
import json
import os

import msgspec
import pytest

from curvestream.api.access import Tokens
from curvestream.markets.config import load_config
from curvestream.markets.rules import Rule
from curvestream.storage.reading import known_market
from curvestream.storage.store import Store
from curvestream.stream.market_edits import add_rule, remove_rule, set_market
from curvestream.stream.owner import Owner
from curvestream.stream.settings import apply_to_the_past
from testbed.servers import serve_in_thread
from testbed.streams import calm_days, feed, quick_markets

PLAIN = "[markets.zero]\nfilters = []\n"
RULED = PLAIN + 'rules = [{name = "filed", watch = "10Y", move_bp = 25}]\n'
CSV = "date,2Y,10Y\n2024-03-04,4.0,4.1\n2024-03-05,4.1,4.05\n"


@pytest.fixture
def store(sqlite_url):
    with Store.open(sqlite_url) as opened:
        yield opened


@pytest.fixture
def saved(tmp_path):
    """The markets of a config file that has just been saved with this text."""
    seconds = itertools.count(1_700_000_000)

    def save(text, name="desk.toml"):
        (tmp_path / name).write_text(text)
        os.utime(tmp_path / name, (0, next(seconds)))
        return load_config(tmp_path / name).markets

    return save


@pytest.fixture
def after_a_day(store):
    """The stored settings, once a new process with these markets has taken a day."""
    days = iter(calm_days(10))

    def run(markets):
        feed(Owner(store, markets), [next(days)])
        with store.snapshot() as db:
            return known_market(db, markets, "zero")

    return run


def names(market):
    return [rule.name for rule in market.rules]


def test_a_rule_comes_and_goes_with_its_config_file(saved, after_a_day):
    found = [names(after_a_day(saved(text))) for text in (PLAIN, RULED, PLAIN, RULED, "")]
    assert found == [[], ["filed"], [], ["filed"], []]


def test_an_older_file_or_one_that_is_silent_changes_nothing(saved, after_a_day):
    older, newer = saved(PLAIN), saved(RULED)
    silent = saved("", "other.toml")
    found = [names(after_a_day(markets)) for markets in (older, newer, older, silent)]
    assert found == [[], ["filed"], ["filed"], ["filed"]]


def test_a_file_changes_only_what_it_says_anew(store, saved, after_a_day):
    markets = saved(RULED)
    set_market(store, markets, "zero", {"curve": "linear", "particles": 20})
    add_rule(store, markets, "zero", Rule("stored", "2Y", above_pct=5))
    assert names(after_a_day(saved(RULED))) == ["filed", "stored"]
    market = after_a_day(saved(PLAIN + "particles = 30"))
    assert (names(market), market.curve, market.particles) == (["stored"], "linear", 30)
    assert apply_to_the_past(store, "zero", saved(PLAIN + "particles = 30")).market == market


def test_a_files_rule_that_is_removed_in_the_store_stays_removed(store, saved, after_a_day):
    remove_rule(store, saved(RULED), "zero", "filed")
    assert names(after_a_day(saved(RULED))) == []


def test_a_stored_market_is_ingested_fitted_and_watched_with_no_config_file(cli, tmp_path):
    (tmp_path / "rates.csv").write_text(CSV)
    assert cli("markets", "add", "desk", "--like", "par", "--set", "filters=").code == 0
    assert cli("markets", "set", "desk", "curve=linear", "--set", "description=1 = one").code == 0
    assert cli("rules", "add", "desk", "inverted", "--watch", "10Y-2Y", "--below-pct", 0).code == 0
    shown = cli("markets", "show", "desk").json()
    assert (shown["quoting"], shown["description"]) == ("par-semiannual", "1 = one")
    listed = {row["market"]: row for row in cli("markets", "--format", "json").json()}
    assert (listed["desk"]["curve"], listed["desk"]["status"]) == ("linear", "empty")

    assert cli("ingest", "rates.csv", "--market", "desk").code == 0
    fitted = cli("fit", "rates.csv", "--market", "desk", "--at", "5Y", "--format", "json").json()
    assert fitted[-1]["zero_pct"] == pytest.approx(
        cli("curve", "desk", "--at", "5Y", "--format", "json").json()[0]["zero_pct"]
    )
    (alert,) = cli("alerts", "--kind", "rule", "--format", "json").json()
    assert (alert["rule"], alert["date"]) == ("inverted", "2024-03-05")

    assert "desk,inverted,10Y-2Y,,0.0," in cli("rules", "--format", "csv").out
    assert 'did you mean "inverted"' in cli("rules", "remove", "desk", "inverte").err
    assert cli("rules", "remove", "desk", "inverted").code == 0
    assert cli("rules", "desk", "--format", "json").json() == []
    assert "exists already" in cli("markets", "add", "desk", "--like", "par").err
    assert "stored as rates" in cli("markets", "set", "desk", "quotes=bonds", "curve=spline").err


@pytest.mark.parametrize(
    ("setting", "error"),
    [
        ('rules=[{name="a", move_bp=5}]', 'rule "a" names no series'),
        ('rules=[{name="a", watch="ten", move_bp=5}]', '"ten" names no series'),
        ('rules=[{name="a", watch="2Y"}]', "needs one of above_pct, below_pct and move_bp"),
        ('rules=[{name="a", watch="2Y", above_pct=nan}]', "not a finite number"),
        ('rules=[{name="a", watch="2Y", move_bp=-5}]', "must be above 0"),
        (
            'rules=[{name="a",watch="2Y",move_bp=5},{name="a",watch="1Y",move_bp=5}]',
            "two are named",
        ),
        ('curv="linear"', 'did you mean "curve"'),
        ('close_time="17:00"', "needs a timezone"),
        ("particles=1", "particles: Expected `int` >= 10"),
    ],
)
def test_the_file_and_the_store_refuse_alike(cli, tmp_path, setting, error):
    (tmp_path / "desk.toml").write_text(f"[markets.desk]\n{setting}")
    assert error in cli("markets", "--config", "desk.toml").err
    assert error in cli("markets", "add", "desk", "--set", setting).err
    assert "desk" not in cli("markets").out


def test_a_running_server_takes_a_market_and_its_rules(store):
    day = json.loads(msgspec.json.encode(calm_days(1, "desk/eur")[0]))
    rule, rules = {"name": "a/b c", "watch": "10Y", "move_bp": 5}, "/v1/markets/desk%2Feur/rules"
    with serve_in_thread(store, quick_markets(), tokens=Tokens("full", "read")) as http:
        reader = {"Authorization": "Bearer read"}
        assert http.post("/v1/quotes", json=day).json()["reason"] == "unknown_market"
        new = {"name": "desk/eur", "like": "par", "filters": []}
        assert http.post("/v1/markets", json=new, headers=reader).status_code == 403
        assert [http.post("/v1/markets", json=new).status_code for _ in "12"] == [201, 409]
        assert http.post("/v1/quotes", json=day).is_success

        changed = http.patch("/v1/markets/desk%2Feur", json={"curve": "linear"}).json()
        assert (changed["settings"]["curve"], changed["applies_after"]) == ("linear", day["date"])
        assert http.get("/v1/markets/desk%2Feur/settings").json() == changed["settings"]
        assert http.patch("/v1/markets/nowhere", json={"curve": "linear"}).status_code == 404
        assert http.patch("/v1/markets/par", json=[1]).status_code == 422

        assert "names no series" in http.post(rules, json={"name": "a", "move_bp": 5}).text
        assert http.post(rules, json=rule, headers=reader).status_code == 403
        assert http.post(rules, json=rule).status_code == 201
        assert [row["name"] for row in http.get(rules, headers=reader).json()] == ["a/b c"]
        assert [http.delete(f"{rules}/a%2Fb%20c").status_code for _ in "12"] == [200, 404]
        assert http.post("/v1/loads?name=a.csv&market=desk/eur", content=CSV).status_code == 202
        assert http.get("/openapi.json").is_success
