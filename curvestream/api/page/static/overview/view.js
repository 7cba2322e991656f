// All markets at a glance. It polls: their events together would be megabytes a second.
import { address, chosen, go, linkWith } from "../shell/address.js";
import { showConnection } from "../shell/connection.js";
import { h, patch } from "../shell/dom.js";
import { count } from "../shell/format.js";
import { alertItem, LOOKBACKS, notice, switcher, waiting } from "../shell/parts.js";
import { repeat, Source } from "../shell/source.js";
import { card } from "./card.js";
import { changesPanel } from "./changes.js";

const POLL_MS = 1500;
const SEARCH_FROM_MARKETS = 7;

export function overviewView(signal) {
  const summary = h("p", { class: "soft" });
  const search = h("input", { type: "search", placeholder: "Find a market", maxlength: 200 });
  const lookbacks = h("div", { class: "row against" });
  const body = h("div", { class: "stack" });
  const source = new Source("page/overview", draw, signal);
  const heading = h(
    "div",
    { class: "heading" },
    h("div", {}, h("h1", {}, "Markets"), summary),
    h("div", { class: "row" }, search, lookbacks),
  );

  search.ariaLabel = search.placeholder;
  search.hidden = true;
  search.addEventListener("input", () => go({ search: search.value, page: null }));
  repeat(POLL_MS, () => source.refresh(), signal);

  function draw() {
    const { data } = source;
    if (!data) return patch(body, waiting(source));
    showConnection("Connected");
    document.title = `${data.open_alerts ? `(${data.open_alerts}) ` : ""}Markets · curvestream`;
    search.hidden = data.quoted < SEARCH_FROM_MARKETS && !address().search;
    const facts = [
      `${count(data.quoted, "market")} with quotes`,
      data.stale > 0 && `${data.stale.toLocaleString("en")} stale`,
      count(data.open_alerts, "open alert"),
    ];
    patch(summary, facts.filter(Boolean).join(" · "));
    patch(body, data.quoted ? markets(data) : firstSteps(), unquoted(data));
  }

  function update() {
    const { search: words = "", page } = address();
    if (document.activeElement !== search) search.value = words;
    const lookback = chosen("lookback", LOOKBACKS);
    patch(
      lookbacks,
      h("span", { class: "soft" }, "vs"),
      switcher("Compare", "lookback", LOOKBACKS, lookback),
    );
    source.ask({ search: words, page, lookback });
    if (!body.hasChildNodes()) draw();
  }

  return { element: h("div", { class: "stack" }, heading, body), update };
}

function markets(data) {
  if (!data.cards.length) return notice("No market matches", h("p", {}, "Try fewer words."));
  const cards = h(
    "div",
    { class: "stack" },
    h("div", { class: "cards" }, data.cards.map(card)),
    changesPanel(data.cards),
    pager(data),
  );
  return h("div", { class: "overview" }, cards, alertsPanel(data));
}

function pager({ page, pages }) {
  const step = (text, to) =>
    h("a", { class: "button", href: to >= 1 && to <= pages && linkWith({ page: to }) }, text);
  const steps = [step("Previous", page - 1), `Page ${page} of ${pages}`, step("Next", page + 1)];
  return pages > 1 && h("nav", { class: "pager", "aria-label": "Pages" }, steps);
}

function alertsPanel({ newest_alerts: open, open_alerts: total, earlier_alerts: earlier }) {
  const more = total > open.length && `The newest ${open.length} of ${total}`;
  const item = (alert) => alertItem(alert, { named: true });
  const list = (alerts) => h("ul", { class: "alerts" }, alerts.map(item));
  return h(
    "section",
    { class: "panel" },
    h("header", {}, h("h2", {}, "Open alerts"), h("span", { class: "soft" }, more)),
    total ? list(open) : h("p", { class: "soft" }, "None in any market's last 30 days."),
    earlier.length > 0 && [h("h3", { class: "earlier" }, "Earlier"), list(earlier)],
  );
}

function firstSteps() {
  const step = (text, command) => [h("p", {}, text), h("code", {}, command)];
  return notice(
    "No quotes yet",
    step(
      "Drop a file on this page, or load it into the store that this server reads:",
      "curvestream ingest FILE",
    ),
    step("Or fetch a publisher's quotes:", "curvestream pull us-treasury"),
    h("p", {}, "Markets appear here as soon as they have quotes."),
  );
}

function unquoted({ unquoted: total, unquoted_names: names }) {
  const more = total > names.length ? ` and ${total - names.length} more` : "";
  return total > 0 && h("p", { class: "note" }, `Waiting for quotes: ${names.join(", ")}${more}.`);
}
