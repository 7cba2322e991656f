// Small pieces that several views share.
import { changing, link } from "./address.js";
import { h } from "./dom.js";
import { addDays, capital, clock, count, signed } from "./format.js";

// Publishers post a day's figures on the next business day, and some close for one more.
const STALE_AFTER_DAYS = 3;

export const pill = (text, tone, title) =>
  h("span", { class: "pill", "data-tone": tone, title }, text);

export function change(bp) {
  const text = signed(bp);
  return h("span", { class: { "+": "up", "−": "down" }[text[0]] ?? "soft" }, text);
}

/** Links that set one key of the address. `choices` maps each value to its label. */
export function switcher(label, key, choices, current, also = {}) {
  const option = ([value, text]) =>
    h("a", { ...changing({ ...also, [key]: value }), "aria-current": value === current }, text);
  return h("nav", { class: "switcher", "aria-label": label }, Object.entries(choices).map(option));
}

export const notice = (title, ...lines) =>
  h("section", { class: "panel notice" }, h("h2", {}, title), lines);

/** The placeholder for a panel that has no data. */
export const waiting = ({ failure }) =>
  failure
    ? h("p", { class: "empty problem" }, `Could not load this: ${failure.message}`)
    : h("p", { class: "empty" }, "Loading…");

export function table(headings, rows) {
  const row = ([first, ...rest]) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, first),
      rest.map((cell) => h("td", {}, cell)),
    );
  const head = h(
    "tr",
    {},
    headings.map((text) => h("th", { scope: "col" }, text)),
  );
  return h("table", {}, h("thead", {}, head), h("tbody", {}, rows.map(row)));
}

/** How fresh a market is, from its row of /v1/markets. */
export function freshness({ status, age_days: age, published_at: at }) {
  if (status === "failed") return pill("Failed", "bad", "Computing failed: see the server's log");
  if (status === "recomputing") return pill("Recomputing", "warn", "Figures may still change");
  if (status === "empty") return pill("No quotes");
  const old = `${count(age, "business day")} old`;
  if (age > STALE_AFTER_DAYS) return pill(old, "warn");
  const state = capital(status);
  if (age > 0) return pill(`${state} · ${old}`);
  return pill(
    `${state} · ${clock(at)}`,
    status === "open" && "good",
    "The time of the last update",
  );
}

/** Where an alert leads: its day, against the last one before its onset. */
export const alertLink = ({ market, id, date, onset }) =>
  link({ market, alert: id, date, against: addDays(onset, -1) });

export function alertKind({ kind, status, open }) {
  const name = capital(kind.replace("_", " "));
  return status === "retracted" ? pill(`${name} · retracted`) : pill(name, open && "bad");
}

/** Its message, with no line broken inside a date. */
export const sentence = ({ message }) =>
  message
    .split(/(\d{4}-\d\d-\d\d)/)
    .map((text, i) => (i % 2 ? h("span", { class: "whole" }, text) : text));

export function alertItem(alert, { named = false, current = false }) {
  const title = [alertKind(alert), named && h("b", {}, alert.market), h("time", {}, alert.date)];
  const attributes = { href: alertLink(alert), class: alert.status, "aria-current": current };
  return h("li", {}, h("a", attributes, h("div", {}, title), h("p", {}, sentence(alert))));
}
