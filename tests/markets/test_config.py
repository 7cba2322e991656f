import datetime as dt

import pytest

from curvestream.errors import InputError
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.config import load_config


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "desk.toml").write_text(text, encoding)
        return load_config(tmp_path / "desk.toml")

    return read


def test_an_empty_file_gives_the_built_in_markets(load):
    assert load("", "utf-8-sig").markets == BUILTIN


def test_a_market_takes_after_another_as_that_one_is_configured(load):
    markets = load("""
        [markets.desk]
        like = "br-di1"
        filters = []
        close_time = "9:30"
        [markets.br-di1]
        curve = "svensson"
        topic = "rates.brl"
    """).markets
    desk = markets["desk"]
    assert (desk.name, desk.day_count, desk.curve) == ("desk", "BUS/252", "svensson")
    assert (desk.filters, desk.close_time, desk.topic) == ((), dt.time(9, 30), None)
    assert markets["br-di1"].filters == ("ekf", "ukf", "pf")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[markets.a]\nfilter = []", r'\[markets.a\].*"filter".*did you mean "filters"'),
        ("[market.a]", 'did you mean "markets"'),
        ('[markets.a]\nlike = "euro-aa"', 'did you mean "euro-aaa"'),
        ('[markets.a]\ncurve = "svenson"', 'did you mean "svensson"'),
        ('[markets.a]\nfilters = ["kf"]', "filters.*kf"),
        ('[markets.a]\nfilters = ["pf", "pf"]', "once"),
        ("[markets.a]\nparticles = 0", "particles"),
        ("[markets.a]\nfalse_alarms_per_year = nan", "false_alarms_per_year"),
        ('[markets.a]\ntimezone = "Europe/Londn"', "Europe/London"),
        ("[markets.a]\nclose_time = 17:00:00", "needs a timezone"),
        ('[markets.a]\ntopic = "a b"', "topic"),
        ('[markets.a]\ncalendar = "Japn"', 'calendar "Japn": did you mean "Japan"'),
        ('[markets.a]\nlike = "b"\n[markets.b]\nlike = "a"', "circle"),
        ("markets = 3", "is a table"),
        ("db = ", "line 1|end of document"),
    ],
)
def test_a_mistake_is_named_with_its_place(load, text, words):
    with pytest.raises(InputError, match=rf"desk\.toml.*({words})"):
        load(text)
