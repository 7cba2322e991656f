import pytest

from curvestream.api.access import Tokens
from curvestream.api.server import run_server
from curvestream.errors import InputError
from curvestream.storage.store import Store
from testbed.servers import client_of, listen, serve_in_thread
from testbed.streams import quick_markets

MESSAGE = {"market": "zero", "date": "2024-03-14", "quotes": [{"tenor": "1Y", "rate_pct": 3}]}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with Store.open(f"sqlite:///{tmp_path_factory.mktemp('access') / 'store.db'}") as opened:
        yield opened


@pytest.fixture(scope="module")
def locked(store):
    with serve_in_thread(store, quick_markets(), tokens=Tokens("full", "read")) as http:
        yield http


@pytest.fixture(scope="module")
def unlocked(store):
    with serve_in_thread(store, quick_markets()) as http:
        yield http


def operations(http):
    paths = http.get("/openapi.json").json()["paths"]
    return [
        (verb, path.format(market="zero", id="x", name="x", topic="quotes"))
        for path in paths
        for verb in paths[path]
    ]


@pytest.mark.parametrize("token", [None, "wrong", "ful"])
def test_with_a_token_set_everything_under_v1_needs_it(locked, token):
    with client_of(locked.base_url, token) as http:
        for verb, path in [*operations(locked), ("get", "/v1/page/x"), ("get", "/%761/markets")]:
            expected = 401 if path.startswith(("/v1", "/%761")) else 200
            assert (path, http.request(verb, path).status_code) == (path, expected)
        assert http.get("/").is_success and http.get("/docs").is_success


def test_the_read_token_opens_data_and_events_alone(locked):
    with client_of(locked.base_url, "read") as http:
        assert http.get("/v1/markets/zero/curve").is_success and http.get("/v1/alerts").is_success
        with listen(http):
            pass
        closed = [(v, p) for v, p in operations(locked) if v != "get" or "subscriptions" in p]
        closed = [(verb, path) for verb, path in closed if not path.endswith(("/price", "/risk"))]
        assert len(closed) == 15
        assert {http.request(*operation).status_code for operation in closed} == {403}
    assert locked.post("/v1/quotes", json=MESSAGE).status_code == 202


def test_a_spreadsheet_may_give_the_read_token_as_its_password(locked):
    address = "/v1/markets/zero/curve?format=csv"
    with client_of(locked.base_url) as http:
        assert http.get(address, auth=("excel", "read")).text.startswith("date,")
        assert http.post("/v1/quotes", json=MESSAGE, auth=("", "read")).status_code == 403
        for login in ("read", ""), ("excel", "rea"), ("excel", "full"):
            assert http.get(address, auth=login).status_code == 401
        for garbled in b"Basic x", b"Basic \xe9":
            assert http.get(address, headers={"Authorization": garbled}).status_code == 401


def test_with_a_token_any_name_may_lead_to_the_server(locked):
    assert locked.get("/v1/markets", headers={"Host": "rates.example"}).is_success


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example:8000"},
        {"Host": "127.0.0.1.rebound.example"},
        {"Host": "[broken"},
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Content-Type": "text/plain;charset=UTF-8"},
    ],
    ids=str,
)
def test_with_no_token_a_foreign_page_can_neither_post_nor_read(unlocked, headers):
    for answer in (
        unlocked.post("/v1/quotes", json=MESSAGE | {"market": "par"}, headers=headers),
        unlocked.get("/v1/markets", headers=headers),
    ):
        assert answer.status_code in (403, 415)
        assert "access-control-allow-origin" not in answer.headers
    assert unlocked.get("/v1/markets/par/quotes").json() == []


def test_with_no_token_the_servers_own_page_may_post_and_links_to_it_work(unlocked):
    own = f"localhost:{unlocked.base_url.port}"
    headers = {"Host": own, "Origin": f"http://{own}", "Sec-Fetch-Site": "same-origin"}
    assert unlocked.post("/v1/quotes", json=MESSAGE, headers=headers).is_success
    assert unlocked.get("/", headers={"Sec-Fetch-Site": "cross-site"}).is_success


def test_it_listens_beyond_loopback_only_with_a_token(store, monkeypatch):
    monkeypatch.setattr("curvestream.api.server._listen", pytest.fail)
    with pytest.raises(InputError, match="needs a token"):
        run_server(store, quick_markets(), host="0.0.0.0", tokens=Tokens("", None))


def test_a_read_token_that_could_write_is_refused():
    with pytest.raises(InputError, match="must differ"):
        Tokens("same", "same")
