import json
from base64 import b64encode
from pathlib import Path

import pandas as pd
import pytest

from curvestream.api.access import Tokens
from curvestream.storage.store import Store
from testbed.servers import client_of, serve_in_thread
from testbed.streams import quick_markets

EXAMPLES = Path(__file__).parents[2] / "examples"
SWAPS, FIXINGS = EXAMPLES / "swaps.csv", EXAMPLES / "fixings.csv"
ROWS = {
    "positions": pd.read_csv(SWAPS).to_dict("records"),
    "fixings": pd.read_csv(FIXINGS).to_dict("records"),
}


@pytest.fixture
def reader(cli, db_url):
    """A client that has the read token."""
    assert cli("ingest", EXAMPLES / "sofr.csv", "--market", "usd-sofr", "--db", db_url).code == 0
    with (
        Store.open(db_url) as store,
        serve_in_thread(store, quick_markets(), tokens=Tokens("full", "read")) as http,
        client_of(http.base_url, "read") as client,
    ):
        yield client


def test_the_routes_give_what_the_commands_give(cli, db_url, reader):
    file = {"name": "swaps.csv", "content": b64encode(SWAPS.read_bytes()).decode()}
    flags = "--market", "usd-sofr", "--fixings", FIXINGS, "--date", "2025-03-12", "--db", db_url
    for command in "price", "risk":
        expected = cli(command, SWAPS, *flags, "--format", "csv").out
        for body in ROWS, ROWS | {"positions": file}:
            path = f"/v1/markets/usd-sofr/{command}?date=2025-03-12&format=csv"
            assert reader.post(path, json=body).text == expected

    path, as_csv = "/v1/markets/usd-sofr/price", {"Content-Type": "text/csv"}
    refused = reader.post(path, content=SWAPS.read_bytes(), headers=as_csv)
    assert refused.is_client_error and "lacks the fixing of 2025-01-15" in refused.json()["detail"]
    skipped = reader.post(f"{path}?skip_bad=true", content=SWAPS.read_bytes(), headers=as_csv)
    assert len(skipped.json()) == 2
    assert json.loads(skipped.headers["Curvestream-Notes"])[0].startswith(
        "skipped: positions, line 2"
    )
    assert reader.post(f"{path}?format=xlsx", json=ROWS).content.startswith(b"PK")
    for body in {"positions": []}, {"positions": [{}]}, {"positions": 3}, {"swaps": []}:
        assert reader.post(path, json=body).status_code == refused.status_code
    assert reader.post("/v1/markets/usd-sofx/price", json=ROWS).status_code == 404
    assert reader.post("/v1/markets/usd-sofr/withdraw").status_code == 403
