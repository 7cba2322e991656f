import numpy as np
import pytest

from curvestream.instruments.table import INSTRUMENTS
from curvestream.markets.config import load_config
from curvestream.storage.store import Store
from testbed.rate_markets import YEARS, tenor_quotes, wandering
from testbed.servers import serve_in_thread
from tests.instruments.simple_rate import SimpleRate


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "curvestream.toml"
    path.write_text('[markets.deposits]\nquoting = "simple"\nfilters = ["ekf"]\n')
    return path


def test_one_file_and_one_line_give_curves_storage_routes_and_alerts(
    monkeypatch, config, sqlite_url
):
    monkeypatch.setitem(INSTRUMENTS, "simple", SimpleRate)
    days = list(wandering(90))
    last_date, last_pct = days[-1][0], days[-1][1] + 1.5
    days[-1] = last_date, last_pct

    with (
        Store.open(sqlite_url) as store,
        serve_in_thread(store, load_config(config).markets) as http,
    ):
        for date, rates in days:
            quotes = [{"tenor": q.tenor, "rate_pct": q.rate_pct} for q in tenor_quotes(rates)]
            message = {"market": "deposits", "date": str(date), "quotes": quotes, "close": True}
            http.post("/v1/quotes", json=message).raise_for_status()
        curve = http.get("/v1/markets/deposits/curve").json()
        stored = http.get("/v1/markets/deposits/quotes").json()
        alerts = http.get("/v1/alerts", params={"market": "deposits"}).json()

    assert [row["rate_pct"] for row in stored] == pytest.approx(last_pct)
    assert [row["quoted_pct"] for row in curve] == pytest.approx(last_pct)
    discounts = np.array([row["discount"] for row in curve])
    assert discounts == pytest.approx(1 / (1 + last_pct / 100 * YEARS))
    assert ("jump", str(last_date)) in [(alert["kind"], alert["date"]) for alert in alerts]


def test_a_quoting_that_is_not_in_the_table_is_refused(cli, config):
    outcome = cli("markets", "--config", config)
    assert outcome.code
    assert 'unknown quoting "simple"' in outcome.err
