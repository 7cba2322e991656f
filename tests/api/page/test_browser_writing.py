"""What the page changes, in a real browser: quotes, loads, rules and subscriptions."""

import datetime as dt
from urllib.parse import quote

import msgspec
import numpy as np
import openpyxl
import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from curvestream.api.access import Tokens
from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from testbed.deployments import wait_for
from testbed.servers import serve_in_thread
from testbed.streams import calm_days, feed, shifted
from tests.support.desks import ODD, desk_markets, rate_pct
from tests.support.pages import cells, traces
from tests.support.receivers import Receiver, announce

DAYS = calm_days(40, ODD)
DAYS[-1] = shifted(DAYS[-1], 1.5, only="5Y")
DAYS[30] = replace(
    DAYS[30], quotes=tuple(replace(q, rate_pct=q.rate_pct / 100) for q in DAYS[30].quotes)
)
OWN = f"/v1/markets/{quote(ODD, safe='')}"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with Store.open(f"sqlite:///{tmp_path_factory.mktemp('writing') / 'store.db'}") as opened:
        yield opened


@pytest.fixture(scope="module")
def server(store):
    """A client with the write token, "owner". `ODD` has a carried day, and ends on a bad quote."""
    markets = desk_markets()
    markets[ODD] = replace(markets[ODD], filters=())
    options = {"tokens": Tokens("owner", "viewer"), "allow_private_webhooks": True}
    feed(Owner(store, markets), DAYS)
    with serve_in_thread(store, markets, **options) as http:
        yield http


def answer(page, button):
    page.get_by_role("dialog").get_by_role("button", name=button).click()


def post(http, message):
    response = http.post("/v1/quotes", json=msgspec.to_builtins(message))
    assert response.status_code == 202, response.text


def drop(page, name, text):
    page.evaluate(
        """([name, text]) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], name));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        [name, text],
    )


def test_the_feed_shows_each_days_quality_its_episodes_and_its_rejects(visit, server):
    bad = {"market": ODD, "date": "2023-01-02", "quotes": [{"tenor": "<img>", "rate_pct": 1}]}
    assert server.post("/v1/quotes", json=bad).status_code == 422
    page = visit(server, token="viewer")
    expect(page.locator(".card", has_text=ODD)).to_contain_text("Repaired")
    page = visit(server, market=ODD, date=str(DAYS[30].date), token="viewer")
    expect(page.locator(".curve header")).to_contain_text("Carried")
    expect(page.locator(".set-aside")).to_contain_text("this is the last good curve")

    page.get_by_role("link", name="Review the feed").click()
    for quality, days in ("ok", 38), ("repaired", 1), ("carried", 1):
        expect(page.locator(f".strip .{quality}")).to_have_count(days)
    expect(page.locator(".episodes tbody tr")).to_have_count(2)
    assert cells(page.locator(".episodes tbody tr")) == [
        ["Bad quote", "5Y", "Far from the rest", str(DAYS[-1].date), "Going on"],
        ["Bad feed", "All", "Another unit", str(DAYS[30].date), str(DAYS[31].date)],
    ]
    expect(page.locator(".rejects")).to_contain_text("<img>")
    expect(page.locator("main img")).to_have_count(0)


def test_confirming_needs_the_write_token_and_can_be_undone(visit, server):
    def five_years_pct():
        return server.get(f"{OWN}/curve", params={"at": "5Y"}).json()[0]["quoted_pct"]

    sent_pct, filled_pct = rate_pct(DAYS[-1], "5Y"), five_years_pct()
    page = visit(server, market=ODD, show="feed", token="viewer")
    confirm = page.get_by_role("button", name=f"Confirm {DAYS[-1].date}")
    confirm.click()
    answer(page, "Cancel")
    confirm.click()
    answer(page, "Confirm")
    for wrong in "guess", "viewer":
        page.get_by_label("Write token", exact=True).fill(wrong)
        with page.expect_response("**/confirm?*"):
            answer(page, "Continue")
        expect(page.get_by_role("dialog")).to_contain_text("That is not the write token")
    assert five_years_pct() == filled_pct == pytest.approx(sent_pct - 1.5, abs=0.05)
    page.get_by_label("Write token", exact=True).fill("owner")
    answer(page, "Continue")
    expect(page.get_by_role("status")).to_contain_text("Confirmed 1 quote")
    expect(page.locator(".strip .repaired")).to_have_count(0)
    assert five_years_pct() == pytest.approx(sent_pct, abs=0.002)
    assert page.evaluate("localStorage.length") == 0

    page.get_by_role("button", name="Undo confirm").click()
    answer(page, "Undo")
    expect(page.locator(".loads")).to_contain_text("Undone")
    expect(page.locator(".strip .repaired")).to_have_count(1)
    assert five_years_pct() == filled_pct


def test_a_dropped_file_is_previewed_with_options_then_loaded_and_undone(visit, server):
    def stored():
        rows = server.get("/v1/markets/par/quotes", params={"from": "2024-01-01"}).json()
        return [(row["date"], row["maturity"], row["rate_pct"]) for row in rows]

    name = "<b>rates & more.csv"
    text = (
        "date,ccy,2Y,Mid\n2024-03-14,USD,4.6,4.3\n2024-03-14,EUR,2.9,2.4\n2024-03-15,USD,4.7,4.35\n"
    )
    page = visit(server, token="owner")
    drop(page, name, text)
    expect(page.locator(".callout")).to_contain_text(name)
    page.get_by_label("Market", exact=True).select_option("par")
    page.get_by_label("Rename columns").fill("Mid=10Y")
    page.get_by_label("Only these rows").fill("ccy=USD")
    page.keyboard.press("Tab")
    expect(page.locator(".preview")).to_contain_text("par: 4 quotes on 2 days")
    assert cells(page.locator(".preview tr")) == [
        ["Last rows", "2Y", "10Y"],
        ["2024-03-14", "4.60", "4.30"],
        ["2024-03-15", "4.70", "4.35"],
    ]
    assert stored() == []

    page.get_by_role("button", name="Load this file").click()
    expect(page.get_by_role("status")).to_contain_text(f"Loaded {name}")
    assert stored()[2:] == [("2024-03-15", "2Y", 4.7), ("2024-03-15", "10Y", 4.35)]
    page.get_by_role("button", name="Undo").click()
    answer(page, "Undo")
    expect(page.get_by_role("status")).to_contain_text("4 quotes on 2 days")
    assert stored() == []


def test_a_file_dropped_on_a_market_warns_of_what_it_would_overwrite(visit, server):
    page = visit(server, market=ODD, show="feed", token="owner")
    drop(page, "other.csv", f"date,2Y,10Y\n{DAYS[0].date},7.1,7.2\n{DAYS[1].date},7.1,7.2\n")
    expect(page.locator(".preview")).to_contain_text(f"changes 2 stored days of {ODD} by a lot")
    chosen = {"name": "bad.csv", "mimeType": "text/csv", "buffer": b"date,2Y\n2024-03-14,<i>\n"}
    page.get_by_label("File", exact=True).set_input_files(chosen)
    expect(page.locator(".callout")).to_contain_text('bad.csv, line 2: "<i>"')
    expect(page.get_by_role("button", name="Load this file")).to_have_count(0)


def test_a_workbooks_sheet_of_swaps_is_loaded_and_drawn_as_swap_rates(visit, server, tmp_path):
    book = openpyxl.Workbook()
    for title, rates in ("EUR", [2.1, 2.2, 2.6]), ("USD", [3.9, 3.6, 3.85]):
        sheet = book.create_sheet(title)
        for line in ["date", "1Y", "2Y", "10Y"], [dt.date(2025, 3, 14), *rates]:
            sheet.append(line)
    book.save(tmp_path / "swaps.xlsx")
    page = visit(server, show="upload", token="owner")
    page.get_by_label("Market", exact=True).select_option("usd-sofr")
    page.get_by_label("Sheet").fill("USD")
    page.keyboard.press("Tab")
    page.get_by_label("File", exact=True).set_input_files(tmp_path / "swaps.xlsx")
    page.get_by_role("button", name="Load this file").click()
    page.get_by_role("link", name="Open usd-sofr").click()
    expect(page.locator(".curve .plot")).to_contain_text("Par swap rate")
    rates = {name: rate for name, rate, *_ in cells(page.locator(".rates tbody tr"))}
    assert (rates["2Y"], rates["10Y"], rates["2s10s"]) == ("3.600", "3.850", "25.0")


def test_each_kind_of_alert_arrives_by_itself_and_is_named_and_marked(visit, server, store):
    feed(Owner(store, desk_markets()), calm_days(5, "euro-aaa", start="2024-01-01"))
    page = visit(server, market="euro-aaa", token="viewer")
    expect(page.locator(".alert-list")).to_contain_text("No alert")
    for day, kind in enumerate(["trend", "inversion", "live_jump"]):
        announce(store, day, kind, "euro-aaa")
    expect(page.locator(".alerts .pill")).to_have_text(["Live jump", "Inversion", "Trend"])
    assert len(traces(page, "The series by the day")["alerts"]["x"]) == 3
    page.locator(".alerts a", has_text="Inversion").click()
    expect(page.get_by_label("The chosen alert")).to_contain_text("+50 bp")
    expect(page.get_by_label("The chosen alert")).not_to_contain_text("formal test")


def test_a_rule_is_added_fires_on_ticks_is_marked_on_the_minutes_and_is_removed(visit, server):
    close, day = calm_days(2, "zero")
    post(server, close)
    name = "<i>up</i> & away?"
    page = visit(server, market="zero", show="rules", token="owner")
    page.get_by_label("Name").fill(name)
    page.get_by_label("When it").select_option("move_bp")
    page.get_by_label("Value").fill("3")
    for series, outcome in ("ten", '"ten" names no series'), ("10Y", f"Added “{name}”"):
        page.get_by_label("Series").fill(series)
        page.get_by_role("button", name="Add the rule").click()
        expect(page.get_by_role("status")).to_contain_text(outcome)
    expect(page.locator(".rules li")).to_contain_text("10Y moves 3 bp from the last close")

    def tick(minute, by_pct):
        time = dt.datetime.combine(day.date, dt.time(12, minute, 30), dt.UTC)
        post(server, replace(shifted(close, by_pct), date=day.date, close=False, time=time))

    tick(0, 0.0)
    page.get_by_role("link", name="Curve", exact=True).click()
    expect(page.locator(".curve")).to_contain_text("Provisional")
    for minute in 1, 2, 3:
        tick(minute, 0.06)
    expect(page.locator(".alert-list")).to_contain_text(name)
    wait_for(lambda: len(traces(page, "The series by the minute")["10Y"]["y"]) == 4, "ticks", 90)
    drawn = traces(page, "The series by the minute")
    first_pct, *_, last_pct = np.subtract(drawn["10Y"]["y"], rate_pct(close, "10Y"))
    assert (first_pct, last_pct) == pytest.approx((0, 0.06), abs=0.01)
    assert len(drawn["alerts"]["x"]) == 1

    page.get_by_role("link", name="Rules").click()
    expect(page.locator(".fired")).to_contain_text(name)
    page.get_by_role("button", name=f"Remove {name}").click()
    answer(page, "Remove")
    expect(page.locator(".rules")).to_contain_text("No rule yet")
    assert server.get("/v1/markets/zero/rules").json() == []


def test_a_subscription_is_made_tested_and_removed_with_the_write_token(visit, server):
    page = visit(server, show="subscriptions", token="viewer")
    page.get_by_role("button", name="Give the write token").click()
    page.get_by_label("Write token", exact=True).fill("owner")
    answer(page, "Continue")
    with Receiver(204, 500) as receiver:
        page.get_by_label("Address").fill(receiver.url)
        page.get_by_label("Market", exact=True).select_option(ODD)
        page.get_by_label("Bad feed").check()
        page.get_by_role("button", name="Subscribe").click()
        expect(page.get_by_role("status")).to_contain_text("whsec_")
        (made,) = server.get("/v1/subscriptions").json()
        assert (made["url"], made["markets"], made["kinds"]) == (receiver.url, [ODD], ["bad_feed"])
        for outcome in "The test was delivered", "The test failed":
            page.get_by_role("button", name="Send a test").click()
            expect(page.get_by_role("status")).to_contain_text(outcome)
        assert [sent.json["type"] for sent in receiver.posts] == ["test", "test"]
    page.get_by_role("link", name="Deliveries").click()
    expect(page.locator(".subscriptions tbody .pill")).to_have_text(["Failed", "Delivered"])
    page.get_by_role("button", name="Remove").click()
    answer(page, "Remove")
    expect(page.locator(".subscriptions")).to_contain_text("Nobody is subscribed")
