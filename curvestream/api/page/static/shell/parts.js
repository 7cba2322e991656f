// Small pieces that several views share.
import { changing, link } from "./address.js";
import { h } from "./dom.js";
import { addDays, capital, clock, count, localTime, recentTime, signed } from "./format.js";

export const LOOKBACKS = { "1D": "1D", "1W": "1W", "1M": "1M", "1Y": "1Y" };

// Publishers post a day's figures on the next business day, and some close for one more.
const STALE_AFTER_DAYS = 3;

export const KINDS = [
  ...["jump", "live_jump", "drift", "trend", "inversion", "volatility", "misfit"],
  ...["rule", "bad_quote", "bad_feed"],
];

export const CAUSES = {
  copied: "Copy of another",
  outlier: "Far from the rest",
  resent: "An earlier day again",
  reversed: "Columns reversed",
  rounded: "Rounded or cut",
  shifted: "Columns shifted",
  silent: "No ticks",
  slip: "Sign or decimal point",
  stale: "Not moving",
  swapped: "Changed places",
  unit: "Another unit",
  zeros: "Zero for missing",
};

const QUALITIES = {
  repaired: ["warn", "Some quotes were set aside, and filled in from the others"],
  carried: ["bad", "No usable quote or tick came: this is the last good curve"],
};

export const pill = (text, tone, title) =>
  h("span", { class: "pill", "data-tone": tone, title }, text);

/** A warning for any curve that is not `ok`. */
export const quality = (name, lead = "") =>
  name in QUALITIES && pill(capital(lead + name), ...QUALITIES[name]);

const STALE = "No usable tick has come since then, so the curve is not current";

export const isCurrent = ({ stale, quality: name }) => !stale && name !== "carried";

/** The marks of a drawn curve. The server finds it `stale` even if no worker has marked it. */
export const curveMarks = ({ stale, thin, quality: name }) => [
  stale && pill("Stale", "bad", "Its ticks have stopped, so the curve is not current"),
  quality(name),
  thin && pill("Thin", "warn", "The day closed without most of its usual quotes"),
];

/** The server's notes on numbers that are in doubt. */
export const doubts = (notes) =>
  notes.length > 0 &&
  h(
    "ul",
    { class: "doubts" },
    [...new Set(notes)].map((note) => h("li", {}, note)),
  );

export const pageTitle = (title, about) =>
  h("div", {}, h("h1", {}, title), h("p", { class: "soft" }, about));

export function panel(name, title, aside, ...body) {
  const heading = h(
    "div",
    { class: "row" },
    h("h2", {}, title),
    h("span", { class: "soft" }, aside),
  );
  return h("section", { class: `panel ${name}` }, h("header", {}, heading), body);
}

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
    ? h(
        "p",
        { class: "empty problem" },
        failure.status === 422
          ? capital(failure.message)
          : `Could not load this: ${failure.message}`,
      )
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
export function freshness(about) {
  if (!about.stale) return progress(about);
  const stale = pill(`Stale since ${recentTime(about.quoted_at)}`, "bad", STALE);
  return [about.status !== "open" && progress(about), stale];
}

function progress({ status, age_days: age, published_at: at }) {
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

export const kindName = (kind) => capital(kind.replace("_", " "));

/** Whether an alert is about the quotes that came, and not about the market. */
export const isOfFeed = ({ kind }) => kind === "bad_quote" || kind === "bad_feed";

export function alertKind({ kind, status, ended, open }) {
  const over = status === "retracted" ? " · retracted" : ended ? " · ended" : "";
  return pill(kindName(kind) + over, open && (isOfFeed({ kind }) ? "warn" : "bad"));
}

/** Its message, with no line broken inside a date. */
export const sentence = ({ message }) =>
  message
    .split(/(\d{4}-\d\d-\d\d)/)
    .map((text, i) => (i % 2 ? h("span", { class: "whole" }, text) : text));

export function alertItem(alert, { named = false, current = false }) {
  const when = alert.time ? localTime(alert.time).slice(0, -3) : alert.date;
  const title = [alertKind(alert), named && h("b", {}, alert.market), h("time", {}, when)];
  const attributes = { href: alertLink(alert), class: alert.status, "aria-current": current };
  return h("li", {}, h("a", attributes, h("div", {}, title), h("p", {}, sentence(alert))));
}
