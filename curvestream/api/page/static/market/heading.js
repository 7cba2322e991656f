// The market's name and freshness, its tabs, the choice of day, and the downloads.
import { address, changing, go, link } from "../shell/address.js";
import { h, patch } from "../shell/dom.js";
import { freshness } from "../shell/parts.js";
import { dateField } from "./date_field.js";
import { downloads } from "./downloads.js";

const TABS = { "": "Curve", feed: "Feed", rules: "Rules" };

export const marketTitle = (market, about) => [
  h("div", { class: "row" }, h("h1", {}, market), about && freshness(about)),
  h("p", { class: "soft description" }, about?.description),
];

export function tabs(market, current = "") {
  const tab = ([show, text]) =>
    h("a", { href: link({ market, show }), "aria-current": show === current && "page" }, text);
  return h("nav", { class: "tabs", "aria-label": "This market" }, Object.entries(TABS).map(tab));
}

export function heading(market, signal) {
  const title = h("div");
  const [before, after] = [h("span"), h("span", { class: "row" })];
  const field = dateField("Day", (date) => go(toDay(date)));
  const menu = downloads(market, signal);
  const tools = h("div", { class: "row" }, before, field.element, after, menu.element);

  function draw(day) {
    const { about, curve, previous_date: previous, next_date: next } = day ?? {};
    patch(title, marketTitle(market, about));
    tools.hidden = !about?.first_date && !address().date;
    patch(before, step("‹", "Previous day", previous));
    patch(after, step("›", "Next day", next), step("Latest", null, null, Boolean(address().date)));
    field.show(curve?.date, about);
    menu.offer(curve?.date);
  }

  return { element: h("div", { class: "heading" }, title, tools), draw };
}

function step(text, name, date, possible = Boolean(date)) {
  const target = possible && changing(toDay(date));
  return h("a", { class: "button", "aria-label": name, ...target }, text);
}

/** Leaving an alert's day also leaves the day that it was compared with. */
const toDay = (date) => ({ date, ...(address().alert && { alert: null, against: null }) });
