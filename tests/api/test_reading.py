import csv
import io
import os
from urllib.parse import quote

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from curvestream.views import paging
from testbed.bond_markets import ladder, simulated_days
from testbed.databases import scratch_database
from testbed.servers import serve_in_thread
from testbed.streams import calm_days, feed, quick_markets, shifted
from tests.support.needs import lacking
from tests.support.receivers import announce

ODD = "=<b>a/b%2F?&</b>/curve"
DAYS = calm_days(30)


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def url(request, tmp_path_factory):
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path_factory.mktemp('api') / 'store.db'}"
    else:
        server = os.environ.get("CURVESTREAM_TEST_DB") or lacking("no TimescaleDB server is named")
        with scratch_database(server) as scratch:
            yield scratch


@pytest.fixture(scope="module")
def http(url):
    markets = quick_markets()
    markets[ODD] = replace(markets["zero"], name=ODD)
    with Store.open(url) as store:
        owner = Owner(store, markets)
        feed(owner, [*DAYS, *calm_days(2, ODD), *simulated_days(ladder(12), 3)[0]])
        feed(owner, [shifted(DAYS[-1], 0.01)])
        for day in range(5):
            announce(store, day, "drift", "zero")
            announce(store, day, "jump", ODD, message="=1+1")
        with serve_in_thread(store, markets) as client:
            yield client


def pages(http, address):
    found = []
    while address:
        response = http.get(address).raise_for_status()
        found.append(response.json())
        address = response.links.get("next", {}).get("url")
    return found


@pytest.mark.parametrize(
    ("route", "command"),
    [
        ("markets/zero/curve", "curve zero"),
        ("markets/zero/curve?at=6M,2030-01-15&at=2Y", "curve zero --at 6M,2030-01-15,2Y"),
        ("markets/zero/curve?from=2023-02-01&at=18M", "curve zero --from 2023-02-01 --at 18M"),
        ("markets/zero/curve?method=ekf", "curve zero --method ekf"),
        ("markets/zero/curve?method=linear", "curve zero --method linear"),
        ("markets/zero/quotes?to=2023-01-08", "quotes zero --to 2023-01-08"),
        ("markets/us-treasury-bonds/quotes", "quotes us-treasury-bonds"),
        ("markets/zero/states?from=2023-01-01", "states zero --from 2023-01-01"),
        ("alerts?market=zero&kind=drift,jump", "alerts zero --kind drift --kind jump"),
        ("alerts", "alerts"),
    ],
)
def test_a_route_gives_its_commands_rows_with_their_time(http, url, cli, route, command):
    rows = http.get(f"/v1/{route}").json()
    assert rows and all(row.pop("published_at").endswith("Z") for row in rows)
    assert rows == cli(*command.split(), "--db", url, "--format", "json").json()


def test_the_curve_passes_through_the_quotes(http):
    rows = http.get("/v1/markets/zero/curve?at=2Y,10Y&to=2023-01-02").json()
    quoted = {q.tenor: q.rate_pct for q in DAYS[0].quotes}
    assert [row["quoted_pct"] for row in rows] == pytest.approx([quoted["2Y"], quoted["10Y"]])


def test_as_of_shows_the_curve_before_its_correction(http):
    (now,) = http.get("/v1/markets/zero/curve?at=5Y").json()
    (first,) = http.get("/v1/markets/zero/curve?at=5Y&to=2023-01-02").json()
    # The plus is left unescaped, as people type it.
    time = first["published_at"].replace("Z", "+00:00")
    (then,) = http.get(f"/v1/markets/zero/curve?at=5Y&as_of={time}").json()
    assert (then["date"], then["revision"], now["revision"]) == (now["date"], 1, 2)
    assert now["quoted_pct"] - then["quoted_pct"] == pytest.approx(0.01, abs=1e-3)


@pytest.mark.parametrize("limit", [1, 7, 50])
@pytest.mark.parametrize(
    "route",
    [
        "markets/zero/curve?at=1Y,5Y&from=2023-01-25",
        "markets/zero/quotes?from=2023-01-25&to=2023-02-07",
        "markets/zero/states?from=2023-01-25",
        "markets/us-treasury-bonds/bonds?from=2020-01-01",
        f"markets/{quote(ODD, safe='')}/curve?from=2020-01-01",
        "alerts?kind=jump&kind=drift",
    ],
)
def test_pages_hold_whole_days_and_add_up_to_the_answer(http, route, limit):
    (whole,), parts = pages(http, f"/v1/{route}"), pages(http, f"/v1/{route}&limit={limit}")
    days = [{row["date"] for row in part} for part in parts]
    assert whole and [row for part in parts for row in part] == whole
    assert sum(map(len, days)) == len(set().union(*days))
    assert all(len(part) <= limit or len(d) == 1 for part, d in zip(parts, days, strict=True))


def test_csv_comes_by_parameter_or_header_in_full_precision(http):
    asked = http.get("/v1/markets/zero/curve?format=csv")
    accepted = http.get("/v1/markets/zero/curve", headers={"Accept": "text/csv, */*;q=0.1"})
    assert asked.text == accepted.text and asked.headers["content-type"].startswith("text/csv")
    shown = [float(row["discount"]) for row in csv.DictReader(io.StringIO(asked.text))]
    assert shown == [row["discount"] for row in http.get("/v1/markets/zero/curve").json()]
    assert http.get("/v1/markets/par/quotes?format=csv").text.startswith("date,maturity,")


def test_markup_and_formulas_stay_text(http):
    response = http.get("/v1/alerts", params={"market": ODD, "format": "csv"})
    row = next(csv.DictReader(io.StringIO(response.text)))
    assert (row["market"], row["message"]) == (f"'{ODD}", "'=1+1")
    assert response.headers["x-content-type-options"] == "nosniff"
    assert ODD in [row["market"] for row in http.get("/v1/markets").json()]


def test_bonds_come_with_what_makes_them_rich_or_cheap(http):
    rows = http.get("/v1/markets/us-treasury-bonds/bonds").json()
    assert [row["id"] for row in rows] == [bond.id for bond in ladder(12)]
    for row in rows:
        assert row["residual_bp"] == pytest.approx(
            100 * (row["yield_pct"] - row["model_yield_pct"])
        )


def test_a_forecasts_interval_widens_with_its_horizon_and_coverage(http):
    def width(query):
        (row,) = http.get(f"/v1/markets/zero/forecast?at=10Y&{query}").json()
        return row["upper_pct"] - row["lower_pct"]

    assert 0 < width("horizon=5") < width("horizon=3M") < width("horizon=3M&coverage=0.99")


@pytest.mark.parametrize(
    ("route", "status", "named"),
    [
        ("markets/zer/curve", 404, 'did you mean "zero"'),
        ("markets/a%00b/states", 404, "market"),
        ("alerts?market=a%00b", 404, "market"),
        ("alerts?market=zero&market=par", 422, "market"),
        ("alerts?kind=leap", 422, "kind"),
        ("markets/zero/curve?asof=2024-01-01", 422, 'did you mean "as_of"'),
        ("markets/zero/curve?as_of=noon", 422, "as_of"),
        ("markets/zero/curve?at=soon", 422, "at:"),
        ("markets/zero/curve?method=guess", 422, "method"),
        ("markets/zero/curve?from=86400", 422, "from:"),
        ("markets/zero/curve?from=2023-02-01&to=2023-01-01", 422, "from:"),
        ("markets/zero/curve?date=2023-01-06&to=2023-01-09", 422, "leave out from and to"),
        ("markets/zero/curve?date=2023-01-07&method=ekf", 404, "no filtered curve"),
        ("markets/zero/curve?date=2023-01-06&as_of=2001-01-01", 404, "nor on any other day"),
        ("markets/zero/curve?date=2023-01-06&at=2020-01-01", 404, "at those maturities"),
        ("markets/zero/quotes?limit=50001", 422, "limit:"),
        ("markets/zero/quotes?limit=0", 422, "limit:"),
        ("markets/zero/states?format=xml", 422, "format:"),
        ("markets/zero/bonds", 422, "quoted in rates"),
        ("markets/zero/forecast?horizon=ever", 422, "horizon"),
        ("markets/zero/forecast?coverage=nan", 422, "coverage:"),
    ],
)
def test_a_bad_request_is_told_which_field_is_wrong(http, route, status, named):
    response = http.get(f"/v1/{route}")
    assert (response.status_code, named in response.json()["detail"]) == (status, True)


VALUES = st.text(max_size=6) | st.sampled_from(
    [
        "0",
        "-1",
        "1e999",
        "99999999999999999999",
        "0001-01-01",
        "9999-12-31",
        "2023-01-10",
        "0001-01-01T00:00+14:00",
        "9999-12-31T23:59-14:00",
        "100Y",
        "0D",
        "5Y,",
        "ekf",
        "zero",
    ]
)
NAMES = {
    "markets/zero/curve": "date from to limit at as_of method",
    "markets/zero/quotes": "from to limit",
    "markets/zero/states": "from to",
    "markets/us-treasury-bonds/bonds": "from to",
    "markets/zero/forecast": "horizon at filter coverage to",
    "alerts": "from to market kind",
}


@settings(max_examples=60)
@given(st.sampled_from(list(NAMES)), st.data())
def test_no_parameters_make_the_server_fail(http, route, data):
    query = data.draw(st.dictionaries(st.sampled_from(NAMES[route].split()), VALUES, max_size=2))
    assert http.get(f"/v1/{route}", params=query).status_code in (200, 404, 422)


def test_openapi_states_each_routes_columns_and_their_types(http):
    paths = http.get("/openapi.json").json()["paths"]
    assert not [path for path in paths if "page" in path]
    parts = "curve", "quotes", "states", "bonds", "forecast"
    reading = ["/v1/markets", "/v1/alerts", *(f"/v1/markets/{{market}}/{part}" for part in parts)]
    for path in reading:
        schema = paths[path]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
        names = ["us-treasury-bonds"] if "bonds" in path else ["zero", "us-treasury-bonds"]
        rows = [row for name in names for row in http.get(path.format(market=name)).json()]
        jsonschema.validate(rows, schema)
        assert set().union(*rows) == set(schema["items"]["properties"])


@pytest.mark.parametrize("part", ["curve", "quotes", "states"])
def test_a_date_gives_that_day_or_says_which_days_there_are(http, url, cli, part):
    rows = http.get(f"/v1/markets/zero/{part}?date=2023-01-06").json()
    assert {row["date"] for row in rows if row.pop("published_at")} == {"2023-01-06"}
    assert rows == cli(part, "zero", "--date=2023-01-06", "--db", url, "--format=json").json()
    for date, instead in [
        ("2023-01-07", "the nearest days are 2023-01-06 and 2023-01-09"),
        ("1999-01-04", f"the first day is {DAYS[0].date}"),
        ("2024-01-04", f"the last day is {DAYS[-1].date}"),
    ]:
        answer = http.get(f"/v1/markets/zero/{part}?date={date}")
        assert (answer.status_code, answer.json()["reason"]) == (404, "unknown_date")
        assert answer.json()["detail"] == f"date: zero has no {part} on {date}; {instead}"
    refused = cli(part, "zero", "--date=2023-01-07", "--db", url)
    assert (refused.code, refused.out) == (1, "") and "2023-01-09" in refused.err


def test_a_kept_answer_is_served_until_another_process_changes_the_market(http, url, monkeypatch):
    address, reads, real = "/v1/markets/par/curve?at=5Y", [], paging.read_page
    monkeypatch.setattr(paging, "read_page", lambda *given: reads.append(1) or real(*given))
    first, second = calm_days(2, "par")
    with Store.open(url) as other:
        owner = Owner(other, quick_markets())
        for number, day in enumerate([first, shifted(first, 0.01), second], 1):
            feed(owner, [day])
            quoted = next(quote.rate_pct for quote in day.quotes if quote.tenor == "5Y")
            for _ in range(3):
                (row,) = http.get(address).json()
                assert (row["date"], row["quoted_pct"]) == (str(day.date), pytest.approx(quoted))
            assert len(reads) == number
    assert http.get(address, headers={"Accept": "text/csv"}).text.startswith("date,")
    assert http.get(address, headers={"Origin": "https://other.example"}).status_code == 403
