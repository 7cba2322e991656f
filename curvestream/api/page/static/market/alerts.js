// The market's alerts, and the details of the one that is chosen.
import { address, link } from "../shell/address.js";
import { h, patch } from "../shell/dom.js";
import { fixed, localTime, signed } from "../shell/format.js";
import { alertItem, alertKind, CAUSES, isOfFeed, sentence, waiting } from "../shell/parts.js";

const TESTED = ["jump", "drift", "volatility", "misfit"];

export function alertsPanel() {
  const element = h("section", { class: "panel alert-list" });
  const detail = h("div");
  let shown = null;

  function draw(source, alert, day) {
    const open = source.data?.filter((one) => one.open).length;
    const tally = source.data?.length > 0 && `${open} open of ${source.data.length}`;
    const header = h("header", {}, h("h2", {}, "Alerts"), h("span", { class: "soft" }, tally));
    patch(element, header, source.data ? list(source.data, alert) : waiting(source));
    patch(detail, alert && details(alert, day));
    if (alert && alert.id !== shown) detail.scrollIntoView({ block: "nearest" });
    shown = alert?.id;
  }

  return { element, detail, draw };
}

function list(alerts, chosen) {
  if (!alerts.length) return h("p", { class: "empty" }, "No alert has been raised.");
  return h(
    "ul",
    { class: "alerts" },
    alerts.map((one) => alertItem(one, { current: one === chosen })),
  );
}

function details(alert, day) {
  const facts = {
    Onset: alert.onset,
    Raised: alert.time ? localTime(alert.time) : alert.date,
    Rule: alert.rule,
    Cause: CAUSES[alert.cause],
    "Good again": alert.ended,
    // An alert on a feed of ticks measures no move.
    Size: !(isOfFeed(alert) && alert.time) && `${signed(alert.size_bp, 0)} bp`,
    "What moved": alert.series,
    Instrument: alert.instrument,
    "Curves below": day?.other && `${day.other.date} before, ${day.curve.date} after`,
    Volatility: alert.volatility && `${fixed(alert.volatility, 1)} times the usual`,
    "Chance of a jump":
      typeof alert.jump_probability === "number" && `${fixed(100 * alert.jump_probability, 0)}%`,
    Evidence: (alert.evidence || TESTED.includes(alert.kind)) && evidence(alert.evidence),
  };
  const fact = ([name, text]) => text && h("div", {}, h("dt", {}, name), h("dd", {}, text));
  const feed = h(
    "a",
    { class: "button", href: link({ market: alert.market, show: "feed" }) },
    "Feed",
  );
  const close = h("a", { class: "button", href: link({ market: address().market }) }, "Close");
  return h(
    "section",
    { class: "panel account", "aria-label": "The chosen alert" },
    h(
      "header",
      {},
      h("div", { class: "row" }, alertKind(alert), h("h2", {}, sentence(alert))),
      h("div", { class: "row end" }, isOfFeed(alert) && feed, close),
    ),
    h("dl", {}, Object.entries(facts).map(fact)),
  );
}

function evidence(found) {
  if (!found) return "Too few days for a formal test when it was raised";
  const { test, statistic, p_value: p, days, change_date: change } = found;
  const verdict = p < 0.001 ? "p < 0.001" : `p = ${fixed(p, 3)}`;
  const dated = change ? `; it dates the change ${change}` : "";
  return `${test}, ${days} days: statistic ${Number(statistic?.toPrecision(3))}, ${verdict}${dated}`;
}
