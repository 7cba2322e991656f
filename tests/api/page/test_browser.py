"""The page in a real browser, used as a desk would use it."""

import csv
import re
from urllib.parse import quote, urlencode

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from curvestream.storage.store import Store
from testbed.deployments import wait_for
from testbed.servers import serve_in_thread
from testbed.streams import calm_days, quick_markets, shifted
from tests.support.desks import BAD_ON, BONDS, DAYS, DRIFTING, JUMP_ON, ODD, ODD_BOND, rate_pct
from tests.support.pages import DESKTOP, PATIENCE_MS, PHONE, cells, traces


def row(page, tenor):
    return page.locator(".rates tr", has=page.get_by_role("rowheader", name=tenor, exact=True))


def shows(page, day, before):
    """Wait until the table has that day's 10Y, and its change from the other day."""
    now_pct, before_pct = rate_pct(day, "10Y"), rate_pct(before, "10Y")

    def matches():
        texts = row(page, "10Y").locator("td").all_inner_texts()[:2]
        numbers = [float(text.replace("−", "-")) for text in texts if text != "–"]
        expected = [
            pytest.approx(now_pct, abs=0.002),
            pytest.approx(100 * (now_pct - before_pct), abs=0.2),
        ]
        return numbers == expected

    wait_for(matches, f"the 10Y of {day.date} against {before.date}", PATIENCE_MS / 1000)


def test_a_viewer_gives_the_token_and_sees_the_markets_with_their_names_as_text(visit, desk):
    page = visit(desk, DESKTOP)
    for token, outcome in ("wrong é", "not accepted"), ("viewer", "3 markets with quotes"):
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        expect(page.locator("main")).to_contain_text(outcome)
    card = page.locator(".card", has_text=ODD)
    for text in (
        "<i>Ours</i> & theirs",
        f"{rate_pct(DAYS[-1], '10Y'):.2f}%",
        "1 alert",  # the bad quote has ended
        "business days old",
    ):
        expect(card).to_contain_text(text)
    expect(page.locator(".alerts li", has_text=ODD)).to_have_count(1)
    expect(page.locator("main img, main i")).to_have_count(0)

    page.reload()
    expect(card).to_be_visible()
    page.get_by_role("button", name="Forget token").click()
    expect(page.get_by_label("Token")).to_be_visible()
    assert page.evaluate("sessionStorage.length + localStorage.length") == 0


def test_a_market_shows_each_view_of_any_day_against_any_other(visit, desk):
    page = visit(desk, market=ODD, token="viewer")
    shows(page, DAYS[-1], DAYS[-2])
    assert "viewer" not in page.url and page.locator("h1").inner_text() == ODD
    zero = traces(page, "The curve")
    assert zero["quotes"]["y"] == [q.rate_pct for q in DAYS[-1].quotes]

    page.get_by_role("link", name="Previous day").click()
    shows(page, DAYS[-2], DAYS[-3])
    page.get_by_label("Day", exact=True).fill(str(DAYS[50].date))
    page.get_by_label("Compare", exact=True).get_by_text("1W").click()
    shows(page, DAYS[50], DAYS[45])
    page.get_by_label("Day to compare").fill(str(DAYS[7].date))
    shows(page, DAYS[50], DAYS[7])

    page.get_by_role("link", name="Latest").click()
    for view, caption in ("Forward", "Instantaneous forward"), ("Par", "Par yield, semiannual"):
        page.get_by_role("link", name=view, exact=True).click()
        expect(page.locator(".curve .plot")).to_contain_text(caption)
        drawn = traces(page, "The curve")
        assert drawn["curve"]["y"] != zero["curve"]["y"] and drawn["quotes"]["y"] == []


def test_an_alert_shows_the_curve_before_and_after_and_its_mark(visit, desk):
    page = visit(desk, market=ODD, token="viewer")
    page.locator(".alerts a", has_text="Jump").click()
    shows(page, DAYS[JUMP_ON], DAYS[JUMP_ON - 1])
    (alert,) = desk.get("/v1/alerts", params={"market": ODD, "kind": "jump"}).json()
    account = page.get_by_label("The chosen alert")
    expect(account).to_contain_text(alert["message"])
    detectors = traces(page, "The detectors")
    assert detectors["alerts"]["x"] == [str(DAYS[JUMP_ON].date)]
    assert detectors["alerts"]["y"][0] > max(detectors["threshold"]["y"])
    assert traces(page, "The filters").keys() == {"ekf", "ukf", "pf", "band"}

    page.locator(".alerts a", has_text="Bad quote").click()
    expect(page.locator(".set-aside")).to_contain_text(f"5Y at {rate_pct(DAYS[BAD_ON], '5Y'):.3f}%")
    # It stands on the edge of a scale that it has not stretched.
    set_aside = traces(page, "The curve")["set aside"]
    assert set_aside["marker"]["symbol"] == ["triangle-up"] and set_aside["y"][0] < 10


def test_an_open_alert_leads_from_the_overview_to_its_evidence(visit, desk):
    (alert,) = desk.get("/v1/alerts", params={"market": "euro-aaa", "kind": "drift"}).json()
    page = visit(desk, token="viewer")
    page.locator(".alerts a", has_text=alert["message"]).click()
    before = [day for day in DRIFTING if str(day.date) < alert["onset"]][-1]
    shows(page, next(day for day in DRIFTING if str(day.date) == alert["date"]), before)
    evidence = f"{alert['evidence_days']} days: statistic {alert['evidence_statistic']:.3g}, p "
    expect(page.get_by_label("The chosen alert")).to_contain_text(evidence)


def test_dragging_over_the_history_asks_for_that_period_and_the_forecast_is_the_apis(visit, desk):
    page = visit(desk, market=ODD, token="viewer", horizon="3M")
    assert len(traces(page, "The filters")["ekf"]["x"]) == len(DAYS)
    area = page.locator(".history .nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 3 / 4, box["y"] + 20, steps=3)
    page.mouse.up()
    wait_for(lambda: 25 < len(traces(page, "The detectors")["jump"]["x"]) < 35, "the zoom", 90)

    drawn = traces(page, "The forecast")
    path = f"/v1/markets/{quote(ODD, safe='')}/forecast"
    (last,) = desk.get(path, params={"horizon": "3M", "at": "30Y"}).json()
    assert drawn["forecast"]["y"][-1] == pytest.approx(last["forecast_pct"])
    assert drawn["random walk"]["y"][-1] == pytest.approx(rate_pct(DAYS[-1], "30Y"), abs=0.002)
    interval = f"{last['lower_pct']:.2f} to {last['upper_pct']:.2f}"
    expect(page.locator(".forecast tr").last).to_contain_text(interval)


def test_spreads_are_of_quoted_rates_in_every_view_and_lead_to_their_history(visit, desk):
    page = visit(desk, market=ODD, token="viewer", view="forward")
    expect(page.locator(".rates h2")).to_have_text("Forward rates")
    two, five, ten = (100 * rate_pct(DAYS[-1], tenor) for tenor in ("2Y", "5Y", "10Y"))
    for name, expected_bp in ("2s10s", ten - two), ("2s5s10s", 2 * five - two - ten):
        assert float(cells(row(page, name))[0][1]) == pytest.approx(expected_bp, abs=0.3)
    page.get_by_role("link", name="5s30s").click()
    expect(page.get_by_label("Series", exact=True)).to_have_value("30Y-5Y")


def test_any_series_is_drawn_with_its_alerts_and_a_wrong_one_is_explained(visit, desk):
    page = visit(desk, market=ODD, token="viewer")
    drawn = traces(page, "The series by the day")
    ten, two = ([rate_pct(day, tenor) for day in DAYS] for tenor in ("10Y", "2Y"))
    assert drawn["10Y"]["y"] == pytest.approx(ten, abs=0.002)
    assert drawn["10Y-2Y"]["y"] == pytest.approx(100 * np.subtract(ten, two), abs=0.3)
    assert drawn["alerts"]["x"] == [str(DAYS[day].date) for day in (BAD_ON, JUMP_ON)]

    entry = page.get_by_label("Series", exact=True)
    entry.fill("<b>11Q")
    entry.press("Enter")
    expect(page.locator(".series")).to_contain_text('"<b>11Q" names no series')
    entry.fill("5Y")
    entry.press("Enter")
    expect(page.locator(".series .doubts")).to_contain_text(f"set aside on {DAYS[BAD_ON].date}")
    page.get_by_label("Less the same series of").select_option("euro-aaa")
    expect(page.locator(".series .plot").first).to_contain_text("5Y less euro-aaa, bp")
    spread_bp = 100 * (rate_pct(DAYS[-1], "5Y") - rate_pct(DRIFTING[-1], "5Y"))
    assert traces(page, "The series by the day")["5Y"]["y"][-1] == pytest.approx(spread_bp, abs=0.3)


def test_the_factors_are_the_readable_ones_with_their_band_and_the_regime(visit, desk):
    page = visit(desk, market=ODD, token="viewer", filter="pf")
    states = desk.get(f"/v1/markets/{quote(ODD, safe='')}/states").json()
    (state,) = (one for one in states if one["filter"] == "pf")
    drawn = traces(page, "The filters")
    curve = desk.get(f"/v1/markets/{quote(ODD, safe='')}/curve?at=1Y,2Y,3Y,5Y,7Y,10Y").json()
    level_pct = np.mean([point["zero_pct"] for point in curve])
    assert drawn["pf"]["y"][-1] == pytest.approx(level_pct, abs=0.02)
    lower_pct = state["curve_level_pct"] - 1.96 * state["curve_level_pct_stderr"]
    assert drawn["band"]["y"][-1] == pytest.approx(lower_pct, abs=0.001)

    page.get_by_role("link", name="Regime").click()
    expect(page.locator(".history")).to_contain_text("Probability that the day was a jump")
    assert traces(page, "The filters")["pf"]["y"][-1] == pytest.approx(
        state["volatility"], abs=1e-3
    )


def test_heat_maps_show_the_change_by_day_and_by_market(visit, desk):
    def ten_years(table, heading):
        rows = page.locator(f"{table} tr")
        expect(rows.filter(has_text=heading)).to_be_visible()
        head, *body = cells(rows)
        return next(float(one[head.index("10Y")]) for one in body if heading in one[0])

    def change_bp(days, now, before):
        moved = rate_pct(days[now], "10Y") - rate_pct(days[before], "10Y")
        return pytest.approx(100 * moved, abs=0.2)

    jumped = str(DAYS[JUMP_ON].date)
    page = visit(desk, market=ODD, token="viewer", date=jumped)
    assert ten_years(".moves", jumped) == change_bp(DAYS, JUMP_ON, JUMP_ON - 1)
    jump, calm = (page.locator(f".moves tbody tr:nth-child({n}) td").first for n in (1, 2))
    expect(jump).to_have_class("rose")
    assert int(jump.get_attribute("data-shade")) > int(calm.get_attribute("data-shade")) + 2

    page.get_by_role("link", name="Markets").click()
    assert ten_years(".changes", "euro-aaa") == change_bp(DRIFTING, -1, -2)
    page.get_by_role("link", name="1W").click()
    expect(page.locator(".changes")).to_contain_text(f"{DAYS[-6].date} to")
    assert ten_years(".changes", "euro-aaa") == change_bp(DRIFTING, -1, -6)


def test_markets_and_days_stand_side_by_side_and_a_missing_day_is_named(visit, desk):
    page = visit(desk, show="compare", m1=ODD, d1=str(DAYS[BAD_ON].date), token="viewer")
    expect(page.locator(".choices")).to_contain_text("Repaired")
    page.get_by_role("button", name="Add a curve").click()
    page.get_by_label("Market 2").select_option("euro-aaa")
    page.get_by_label("Day 2").fill("2023-01-08")  # a Sunday
    expect(page.locator(".choices")).to_contain_text("No curve that day: 2023-01-06 is shown")
    assert len(traces(page, "The curves side by side")) == 2
    ((_, first, second),) = cells(page.locator(".compared tr", has_text="10Y"))
    ours, theirs = rate_pct(DAYS[BAD_ON], "10Y"), rate_pct(DRIFTING[4], "10Y")
    assert float(first) == pytest.approx(ours, abs=0.002)
    assert float(second[5:]) == pytest.approx(100 * (theirs - ours), abs=0.3)
    expect(page.locator("main img")).to_have_count(0)
    page.get_by_role("button", name="Remove curve 1").click()
    expect(page.get_by_label("Market 1")).to_have_value("euro-aaa")


def test_a_download_has_every_row_under_one_header(visit, desk):
    page = visit(desk, market=ODD, token="viewer")
    page.get_by_text("CSV").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="All curves").click()
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert [row["date"] for row in rows] == [str(day.date) for day in DAYS for _ in range(11)]


def test_bonds_are_ranked_and_an_id_with_markup_stays_text_in_a_label(visit, desk):
    page = visit(desk, market=BONDS, token="viewer")
    for title, bond in ("Richest", "B030"), ("Cheapest", ODD_BOND):
        expect(page.locator(".bonds table", has_text=title).locator("tbody th").first).to_have_text(
            bond
        )
    page.locator(".curve .js-plotly-plot").evaluate(
        """plot => Plotly.Fx.hover(plot, [{
            curveNumber: plot.data.findIndex(trace => trace.name === "quotes"), pointNumber: 20,
        }])"""
    )
    expect(page.locator(".curve .hovertext")).to_contain_text(ODD_BOND)
    expect(page.locator(".plot a")).to_have_count(0)
    expect(page.locator(".forecast")).to_contain_text("Every tenor: the random walk")

    page.get_by_role("link", name="2–10Y").click()
    rows = desk.get(f"/v1/markets/{BONDS}/bonds").json()
    rich = {row["id"] for row in rows if 2 < row["years"] <= 10 and row["residual_bp"] < 0}
    listed = page.locator(".bonds table", has_text="Richest").locator("tbody th")
    wait_for(lambda: {*listed.all_inner_texts()} <= rich, "the bonds of that sector", 90)
    expect(listed).to_have_count(min(len(rich), 8))


def test_a_phone_needs_no_sideways_scrolling_and_follows_the_dark_setting(visit, desk):
    page = visit(desk, PHONE | {"color_scheme": "dark"}, token="viewer")
    for address, part in [
        ({}, ".heat"),
        ({"show": "compare"}, ".compared td"),
        ({"show": "upload"}, ".drop"),
        ({"market": ODD, "show": "feed"}, ".episodes td"),
        ({"market": ODD, "show": "rules"}, ".form"),
        ({"market": BONDS}, ".bonds td"),
        ({"market": ODD}, ".moves td"),
    ]:
        page.evaluate("hash => location.hash = hash", urlencode(address))
        expect(page.locator(part).first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]

    def brightness():
        colours = (
            page.evaluate("getComputedStyle(document.body).backgroundColor"),
            traces(page, "The curve")["quotes"]["marker"]["color"],
        )
        return [int(re.search(r"\d+", colour)[0]) > 128 for colour in colours]

    assert brightness() == [False, True]
    page.get_by_role("button", name="Light").click()
    wait_for(lambda: brightness() == [True, False], "dark quotes on a light page", 90)


def test_the_page_goes_from_empty_to_live_and_through_an_outage(visit, sqlite_url):
    first, second = calm_days(2)
    tick = replace(shifted(second, 0.05), close=False)

    def post(http, message):
        assert http.post("/v1/quotes", json=msgspec.to_builtins(message)).status_code == 202

    with Store.open(sqlite_url) as store, serve_in_thread(store, quick_markets()) as http:
        page = visit(http, DESKTOP, market="zeor")
        expect(page.locator("main")).to_contain_text('did you mean "zero"?')
        page.get_by_role("link", name="All markets").click()
        expect(page.locator("main")).to_contain_text("No quotes yet")
        post(http, first)
        expect(page.locator(".card")).to_be_visible()
        page.evaluate("() => { window.setInterval = () => 0; }")
        page.locator(".card").click()
        expect(page.locator(".curve")).to_contain_text("No earlier curve")
        expect(page.locator("#connection")).to_have_text("Connected")
        # This tick can only come by an event, as the page's own slow timer never fires.
        post(http, tick)
        shows(page, tick, first)
        expect(page.locator(".curve header")).to_contain_text("Provisional")

        failure = {"status": 503, "json": {"detail": "the database failed"}}
        page.route("**/v1/page/day?*", lambda route: route.fulfill(**failure))
        post(http, second)
        expect(page.get_by_role("alert")).to_contain_text("the database failed")
        shows(page, tick, first)
        page.unroute_all()
        shows(page, second, first)
        expect(page.get_by_role("alert")).to_be_hidden()
        wait_for(lambda: len(traces(page, "The filters")["ekf"]["x"]) == 2, "the new factors", 90)
    expect(page.locator("#connection")).to_have_text("Offline")
