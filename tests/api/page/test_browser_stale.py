"""The page in a real browser, left open while a market's ticks stop and come back."""

import msgspec
import pytest
from playwright.sync_api import expect

from curvestream.messages.incoming import Message
from curvestream.storage.store import Store
from curvestream.stream import timekeeper
from testbed.servers import serve_in_thread
from testbed.streams import calm_days, quick_markets
from testbed.ticks import OPEN, Clock, tick
from tests.support.pages import DESKTOP, PHONE

DAYS = calm_days(5, start="2024-02-26")
RATES_PCT = {quote.tenor: quote.rate_pct for quote in DAYS[-1].quotes}
IN_TOKYO = {"timezone_id": "Asia/Tokyo"}
LAST_TICK = "2024-03-04 23:00:00"  # as it reads there


def post(http, messages):
    assert http.post("/v1/quotes", json=msgspec.to_builtins(messages)).status_code == 202


def ticks(seconds):
    return [tick(seconds, *quote) for quote in RATES_PCT.items()]


@pytest.fixture
def live(sqlite_url):
    """A client of a server whose market has just ticked, and that server's clock."""
    with Store.open(sqlite_url) as store:
        clock = Clock(store, time=OPEN)
        with serve_in_thread(store, quick_markets(timezone="UTC", hours="08:00-17:00")) as http:
            post(http, DAYS)
            post(http, ticks(0))
            yield http, clock


def test_an_open_page_shows_a_curve_as_stale_though_nothing_has_marked_it(visit, live, monkeypatch):
    http, clock = live
    monkeypatch.setattr(timekeeper, "due_messages", lambda *_: [])
    overview = visit(http, PHONE | IN_TOKYO)
    market = visit(http, DESKTOP | IN_TOKYO, market="zero")
    compare = visit(http, DESKTOP | IN_TOKYO, show="compare", m1="zero")
    parts = overview.locator(".card"), market.locator(".heading"), compare.locator(".choices")
    for part in parts:
        expect(part.locator("[data-tone=good]")).to_have_count(1)

    clock.wait(16 * 60)
    for part in parts[:2]:
        expect(part).to_contain_text(f"Stale since {LAST_TICK}")
    for part in parts[2], overview.locator(".changes"), market.locator(".rates"):
        expect(part).to_contain_text("Stale")
    for page in overview, market, compare:
        expect(page.locator("main [data-tone=good]")).to_have_count(0)
    expect(overview.locator(".heading")).to_contain_text("1 stale")
    expect(market.locator(".stopped")).to_contain_text("band has not been widened")
    assert overview.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]

    market.get_by_role("link", name="Previous day").click()
    expect(market.locator(".curve header")).to_contain_text("Final")
    expect(market.locator(".curve")).not_to_contain_text("Stale")

    post(http, ticks(16 * 60))
    for part in parts:
        expect(part).not_to_contain_text("Stale")


def test_a_silence_is_explained_on_the_curve_in_its_alert_and_in_the_feed(visit, live):
    http, clock = live
    page = visit(http, DESKTOP | IN_TOKYO, market="zero")
    clock.wait(20 * 60)
    expect(page.locator(".curve header")).to_contain_text("Carried")
    note = page.locator(".set-aside")
    expect(note).to_contain_text(f"No usable tick has come since {LAST_TICK}")
    expect(note).to_contain_text("band is widened")

    page.locator(".alerts a", has_text="Bad feed").click()
    account = page.get_by_label("The chosen alert")
    expect(account).to_contain_text("No ticks")
    expect(account).not_to_contain_text("bp")

    post(http, [Message("zero", OPEN.date(), close=True)])
    expect(note).to_contain_text(f"The day closed with no usable tick after {LAST_TICK}")

    account.get_by_role("link", name="Feed").click()
    expect(page.locator(".episodes tbody")).to_contain_text("No ticks")
    expect(page.locator(".doubted")).to_contain_text(f"No usable tick after {LAST_TICK}")
    expect(page.locator(".doubted button")).to_have_count(0)  # there is nothing to confirm


def test_ticks_of_zero_make_the_curve_stale_at_once(visit, live):
    http, clock = live
    page = visit(http, DESKTOP | IN_TOKYO, market="zero")
    clock.wait(10)
    post(http, [tick(seconds, tenor, 0.0) for seconds in (5, 6, 7) for tenor in RATES_PCT])
    expect(page.locator(".heading")).to_contain_text(f"Stale since {LAST_TICK}")
    page.locator(".alerts a", has_text="Bad feed").click()
    expect(page.get_by_label("The chosen alert")).to_contain_text("Zero for missing")
    expect(page.get_by_label("The chosen alert")).not_to_contain_text("bp")
