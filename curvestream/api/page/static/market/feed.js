// A market's feed: each day's quality, what was set aside, episodes, loads and rejects.
import { link } from "../shell/address.js";
import { h, patch } from "../shell/dom.js";
import { follow } from "../shell/events.js";
import { capital, changeBp, count, localTime, percent, signed } from "../shell/format.js";
import {
  alertKind,
  alertLink,
  CAUSES,
  isOfFeed,
  panel,
  pill,
  quality,
  table,
  waiting,
} from "../shell/parts.js";
import { repeat, Source } from "../shell/source.js";
import { action, Actions } from "../shell/writing.js";
import { confirm, undo } from "./corrections.js";
import { marketTitle, tabs } from "./heading.js";
import { legend } from "./plot.js";

const MOST_LISTED = 15;
const CARRIED_QUOTES = 3; // they all have the same fault
const POLL_MS = 10_000;

const none = (text) => h("p", { class: "empty" }, text);
const scrolling = (...parts) => h("div", { class: "scrolls" }, table(...parts));
const latest = (shown, all) => all > shown && `the latest ${shown} of ${all.toLocaleString("en")}`;

export function feedView(market, signal) {
  const sources = ["page/feed", "page/alerts", "loads"].map(
    (route) => new Source(route, draw, signal),
  );
  const [feed, alerts, loads] = sources;
  const refresh = () => sources.forEach((source) => source.refresh());
  const actions = new Actions(refresh);
  const [title, body] = [h("div"), h("div", { class: "stack" })];

  actions.listen(body, { confirm, undo });
  // Ticks and rejects can wait for the timer.
  follow(market, (message) => message?.status === "provisional" || refresh(), signal);
  repeat(POLL_MS, refresh, signal);

  function draw() {
    const { data } = feed;
    document.title = `Feed · ${market} · curvestream`;
    patch(title, marketTitle(market, data?.about));
    if (!data) return patch(body, waiting(feed));
    const left = h("div", { class: "stack" }, episodes(alerts), setAside(market, data.doubted));
    const right = h("div", { class: "stack" }, loadList(loads), rejects(data.rejects));
    patch(body, recentDays(market, data.recent), h("div", { class: "halves" }, left, right));
  }

  function update() {
    for (const source of sources) source.ask({ market });
    draw();
  }

  return {
    element: h("div", { class: "stack" }, title, tabs(market, "feed"), actions.element, body),
    update,
  };
}

function recentDays(market, days) {
  if (!days.length) return panel("quality", "Quality", null, none("No curve yet."));
  const cell = ({ date, quality: name }) =>
    h("a", {
      class: name,
      href: link({ market, date }),
      title: `${date}: ${name}`,
      tabindex: name === "ok" && -1,
    });
  const tally = (name, meaning) => [
    `swatch ${name}`,
    [h("b", {}, days.filter((day) => day.quality === name).length), meaning],
  ];
  const key = legend(
    tally("ok", "ok: every quote counted"),
    tally("repaired", "repaired: some were set aside, and filled in"),
    tally("carried", "carried: the last good curve stands in"),
  );
  return panel(
    "quality",
    "Quality",
    `${days[0].date} to ${days.at(-1).date}`,
    h("div", { class: "strip" }, days.map(cell)),
    h("div", { class: "legend" }, key),
  );
}

function setAside(market, days) {
  const day = ({ date, quality: name, status, quoted_at: at, count: total, set_aside: all }) => {
    const quotes = name === "carried" ? all.slice(0, CARRIED_QUOTES) : all;
    const row = ({ instrument, rate_pct: rate, expected_pct: expected, cause = "outlier" }) => [
      instrument,
      CAUSES[cause] ?? cause,
      percent(rate),
      percent(expected),
      signed(changeBp(rate, expected), 0),
      total > 1 &&
        name !== "carried" &&
        action(
          "Confirm",
          "confirm",
          { market, date, instrument },
          `Confirm ${instrument} on ${date}`,
        ),
    ];
    const heading = h(
      "div",
      { class: "row" },
      h("a", { href: link({ market, date }) }, h("b", {}, date)),
      quality(name),
      status === "provisional" && pill("Still open"),
    );
    const whole = action(
      total > 1 ? `Confirm all ${total}` : "Confirm",
      "confirm",
      { market, date },
      `Confirm ${date}`,
    );
    return h(
      "li",
      {},
      h("div", { class: "row apart" }, heading, total > 0 && whole),
      total === 0 && at && h("p", { class: "note" }, `No usable tick after ${localTime(at)}.`),
      total > 0 &&
        scrolling(["Quote", "Cause", "Sent", "Expected", "Off, bp", ""], quotes.map(row)),
      total > quotes.length && h("p", { class: "note" }, `and ${total - quotes.length} more`),
    );
  };
  const body = days.length
    ? h("ul", { class: "entries" }, days.map(day))
    : none("No quote has been set aside.");
  return panel("doubted", "Set aside or carried", days.length > 1 && "the latest days", body);
}

function episodes(source) {
  const all = source.data?.filter(isOfFeed) ?? [];
  // Alerts from before episodes were followed have no cause, and no end is known.
  const end = ({ status, ended, cause }) =>
    status === "retracted" ? "Retracted" : (ended ?? (cause ? pill("Going on", "bad") : "–"));
  const row = (alert) => [
    h("a", { href: alertLink(alert) }, alertKind({ ...alert, status: null, ended: null })),
    h("a", { href: alertLink(alert) }, alert.instrument ?? "All"),
    CAUSES[alert.cause] ?? alert.cause ?? "–",
    alert.onset,
    end(alert),
  ];
  const body = all.length
    ? scrolling(
        ["Alert", "Quote", "Cause", "From", "Good again"],
        all.slice(0, MOST_LISTED).map(row),
      )
    : none("The feed has had no bad spell.");
  return panel(
    "episodes",
    "Episodes",
    latest(MOST_LISTED, all.length),
    source.data ? body : waiting(source),
  );
}

function loadList(source) {
  const item = ({ load, what, status, first_date: first, last_date: last, ...more }) => {
    const facts = [
      localTime(more.started_at),
      `${count(more.quotes, "quote")}, ${more.changed.toLocaleString("en")} changed`,
      first === last ? first : `${first} to ${last}`,
      `load ${load}`,
    ];
    return h(
      "li",
      { class: "row apart" },
      h("div", {}, h("b", {}, what), h("p", { class: "note" }, facts.join(" · "))),
      status !== "loaded" && pill(capital(status)),
      status !== "undone" && action("Undo", "undo", { load, what }, `Undo ${what}`),
    );
  };
  const all = source.data ?? [];
  const body = all.length
    ? h("ul", { class: "entries" }, all.slice(-MOST_LISTED).reverse().map(item))
    : none("No file, pull or correction has been loaded.");
  return panel(
    "loads",
    "Loads",
    latest(MOST_LISTED, all.length),
    source.data ? body : waiting(source),
  );
}

function rejects(all) {
  const item = ({ id, market, reason, detail, source, ...more }) => {
    const facts = [
      localTime(more.received_at),
      source,
      `reject ${id}`,
      !market && "names no market",
    ];
    return h(
      "li",
      {},
      h(
        "div",
        { class: "row" },
        pill(reason, !more.resent_at && "bad"),
        more.resent_at && pill("Sent again"),
        detail,
      ),
      h("p", { class: "note" }, facts.filter(Boolean).join(" · ")),
    );
  };
  const body = all.length
    ? h("ul", { class: "entries" }, all.map(item))
    : none("No message has been rejected.");
  return panel("rejects", "Rejects", all.length > 0 && "the latest", body);
}
