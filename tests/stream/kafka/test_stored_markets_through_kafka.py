"""A market and a rule that are added while a real worker and a server run."""

from curvestream.markets.rules import Rule
from curvestream.stream.market_edits import add_rule
from testbed.deployments import wait_for
from testbed.servers import serve_in_thread


def test_a_running_worker_takes_a_new_market_on_a_topic_of_its_own(
    deployment, cli, tmp_path, monkeypatch
):
    store, cluster = deployment.store, deployment.cluster
    deployment.worker().ready()
    with serve_in_thread(store, deployment.markets, cluster=cluster) as http:
        for name, value in deployment.environment.items():
            monkeypatch.setenv(name, value)
        topic = f"{cluster.prefix}-new"
        assert cli("markets", "add", "new", "--like", "par", "--set", f"topic={topic}").code == 0
        (tmp_path / "rates.csv").write_text("date,2Y,10Y\n2024-03-04,4.0,4.1\n")
        assert "sent to Kafka" in cli("ingest", "rates.csv", "--market", "new").err
        wait_for(lambda: http.get("/v1/markets/new/curve").json(), "the first curve")

        add_rule(store, deployment.markets, "new", Rule("inverted", "10Y-2Y", below_pct=0))
        quotes = [{"tenor": "2Y", "rate_pct": 4.1}, {"tenor": "10Y", "rate_pct": 4.05}]
        day = {"market": "new", "date": "2024-03-05", "quotes": quotes, "close": True}
        assert http.post("/v1/quotes", json=day).json()["status"] == "queued"
        (stored,) = wait_for(lambda: http.get("/v1/alerts?kind=rule").json(), "the alert")
    deployment.settle()
    published = {(a["id"], a["kind"], a["rule"]) for a in deployment.published("alert")}
    assert published == {(stored["id"], "rule", "inverted")}
