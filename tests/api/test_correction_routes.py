"""Loads and corrections over HTTP."""

import msgspec

from curvestream.messages.incoming import Load
from curvestream.messages.loads import in_load
from testbed.streams import calm_days, results, shifted

DAYS = calm_days(30)
DAYS[-1] = shifted(DAYS[-1], 9, only="5Y")


def test_a_posted_load_is_listed_corrected_and_undone(http, store):
    posted = msgspec.json.encode(in_load(Load("desk-1", "a backfill"), DAYS))
    assert http.post("/v1/quotes", content=posted).status_code == 202
    before, last = results(store), str(DAYS[-1].date)

    confirmed = http.post("/v1/markets/zero/confirm", params={"date": last})
    assert (confirmed.status_code, confirmed.json()["quotes"]) == (202, 1)
    assert results(store)["curves"][-1]["set_aside"] == []
    asked = {"from": last, "to": last, "at": "2Y,10Y"}
    withdrawn = http.post("/v1/markets/zero/withdraw", params=asked).json()
    assert len(results(store)["quotes"]) == len(before["quotes"]) - 2

    for done in confirmed.json(), withdrawn, withdrawn:
        assert http.post(f"/v1/loads/{done['load']}/undo").json()["status"] == "processed"
    assert results(store) == before
    assert [(row["what"], row["status"]) for row in http.get("/v1/loads").json()] == [
        ("a backfill", "loaded"),
        ("confirm", "undone"),
        ("withdraw 2Y, 10Y", "undone"),
    ]

    unknown = http.post("/v1/loads/desk-2/undo")
    assert (unknown.status_code, "desk-1" in unknown.json()["detail"]) == (404, True)
    assert http.post("/v1/markets/nowhere/withdraw", params=asked).status_code == 404
    assert http.post("/v1/markets/zero/withdraw", params={"from": last}).status_code == 422
