"""The page's files and data routes, over HTTP."""

import re
from importlib.resources import files
from typing import get_args

import pytest

from curvestream.models.alarm import AlertCause, AlertKind
from tests.support.desks import ODD

NOBODY, VIEWER = {"Authorization": ""}, {"Authorization": "Bearer viewer"}


def test_the_page_needs_no_token_and_may_load_from_this_server_alone(desk):
    response = desk.get("/", headers=NOBODY)
    policy = dict(
        p.split(maxsplit=1) for p in response.headers["Content-Security-Policy"].split("; ")
    )
    assert (policy["default-src"], policy["script-src"]) == ("'none'", "'self'")
    assert not re.search(r"unsafe|\*|http|data:", str(policy))
    for path in re.findall(r'"(static/[^"]+)"', response.text):
        assert desk.get(path, headers=NOBODY).status_code == 200, path


def test_the_page_offers_every_kind_of_alert_and_names_every_cause(desk):
    script = desk.get("/static/shell/parts.js").text
    kinds, causes = (
        re.search(rf"{name} = (.*?);", script, re.S)[1] for name in ("KINDS", "CAUSES")
    )
    assert set(re.findall(r'"(\w+)"', kinds)) == set(get_args(AlertKind))
    assert set(re.findall(r"(\w+):", causes)) == set(get_args(AlertCause))


def test_plotly_comes_from_its_package_compressed_and_is_cached_for_good(desk):
    (path,) = re.findall(r"static/plotly-[\d.]+js", desk.get("/").text)
    response = desk.get(path)
    assert response.content == (files("plotly") / "package_data/plotly.min.js").read_bytes()
    assert response.num_bytes_downloaded < len(response.content) / 3
    assert "immutable" in response.headers["Cache-Control"]


def test_a_file_that_has_not_changed_is_not_sent_again(desk):
    first = desk.get("/static/main.js", headers={"Accept-Encoding": "identity"})
    assert first.headers["Cache-Control"] == "no-cache" and "Content-Encoding" not in first.headers
    held = {"If-None-Match": first.headers["ETag"]}
    assert desk.get("/static/main.js", headers=held).status_code == 304
    assert desk.get("/static/icon.svg", headers=held).status_code == 200


@pytest.mark.parametrize("name", ["..%2Froutes.py", "%2Fmain.js", "shell", "plotly-0.js", "%00"])
def test_only_the_pages_own_files_are_served(desk, name):
    assert desk.get(f"/static/{name}").status_code == 404


@pytest.mark.parametrize("route", ["overview", "day", "alerts", "history", "feed"])
def test_data_needs_the_read_token_and_is_no_part_of_the_public_api(desk, route):
    path, asked = f"/v1/page/{route}", {"market": ODD, "factor": "level"}
    assert desk.get(path, params=asked, headers=NOBODY).status_code == 401
    assert desk.get(path, params=asked, headers=VIEWER).status_code == 200
    assert desk.get(path, params=asked | {"market": "par"}).status_code == 200  # with no quotes
    assert path not in desk.get("/openapi.json").json()["paths"]


@pytest.mark.parametrize(
    ("route", "field", "value", "status"),
    [
        ("overview", "page", "0", 422),
        ("overview", "search", "x" * 201, 422),
        ("day", "market", "nul\0", 404),
        ("day", "date", "2023-02-30", 422),
        ("day", "against", "yesterday", 422),
        ("day", "lookback", "2W", 422),
        ("alerts", "market", "", 404),
        ("history", "factor", "market", 422),
        ("history", "from", "2030-01-01", 422),
    ],
)
def test_a_bad_parameter_is_named(desk, route, field, value, status):
    asked = {"market": ODD, "factor": "level", "to": "2024-01-01", field: value}
    response = desk.get(f"/v1/page/{route}", params=asked)
    assert response.status_code == status and field in response.json()["detail"]


@pytest.mark.parametrize("date", ["0001-01-01", "9999-12-31"])
def test_the_ends_of_the_calendar_are_dates_like_any_other(desk, date):
    asked = {"market": ODD, "date": date, "against": date, "to": date, "factor": "level"}
    for route in "day", "history":
        assert desk.get(f"/v1/page/{route}", params=asked).status_code == 200
