// How the server understood a file, and what loading it would change.
import { h } from "../shell/dom.js";
import { count, fixed, localTime } from "../shell/format.js";
import { panel, table } from "../shell/parts.js";
import { action } from "../shell/writing.js";

const MOST_MARKETS = 10;
const MOST_DECIMALS = 6;

const callout = (tone, lines) =>
  lines.length > 0 && h("div", { class: "callout lines", "data-tone": tone }, lines.join("\n"));

export function preview({ preview: markets, understood, notes }, values) {
  const load = action("Load this file", "load", values);
  load.className = "primary";
  const large = markets
    .filter((market) => market.much_changed_days)
    .map(
      ({ market, much_changed_days: days }) =>
        `This changes ${count(days, "stored day")} of ${market} by a lot. Is it the right market, and the right unit?`,
    );
  const body = h(
    "div",
    { class: "stack" },
    markets.slice(0, MOST_MARKETS).map(contents),
    markets.length > MOST_MARKETS &&
      h("p", {}, `and ${count(markets.length - MOST_MARKETS, "more market")}`),
    h(
      "div",
      {},
      h("h3", {}, "How it was read"),
      h("code", { class: "lines" }, understood.join("\n")),
    ),
    callout("warn", notes),
    callout("bad", large),
    h("div", { class: "row" }, load),
  );
  return panel("preview", "Preview", "nothing is stored yet", body);
}

function contents({ market, quotes, ticks, days, stored_days: stored, last_rows: rows, ...dates }) {
  const amounts = [(quotes || !ticks) && count(quotes, "quote"), ticks && count(ticks, "tick")];
  const span = [...new Set([dates.first_date, dates.last_date])].join(" to ");
  const known = stored ? ` Stored already: ${count(stored, "day")}.` : "";
  const names = [...new Set(rows.flatMap((row) => Object.keys(row.quotes)))];
  const decimals = (value) =>
    String(Number(value.toFixed(MOST_DECIMALS))).split(".")[1]?.length ?? 0;
  const digits = Math.max(
    0,
    ...rows.flatMap((row) => Object.values(row.quotes).map((value) => decimals(value ?? 0))),
  );
  const cell = (value) => (value === null ? "withdrawn" : fixed(value, digits));
  const row = ({ date, time, quotes }) => [
    time ? localTime(time) : date,
    ...names.map((name) => cell(quotes[name])),
  ];
  return h(
    "div",
    {},
    h(
      "p",
      {},
      h("b", {}, market),
      `: ${amounts.filter(Boolean).join(" and ")} on ${count(days, "day")}, ${span}.${known}`,
    ),
    h("div", { class: "scrolls" }, table(["Last rows", ...names], rows.map(row))),
    quotes > days * names.length &&
      h("p", { class: "note" }, "These are the first quotes of each row."),
  );
}
