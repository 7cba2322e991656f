// The curve's panel: the choice of view and of the day to compare, and what was set aside.
import { address, chosen, go, link } from "../shell/address.js";
import { h, patch } from "../shell/dom.js";
import { capital, changeBp, count, fixed, localTime, percent, signed } from "../shell/format.js";
import { CAUSES, curveMarks, isCurrent, LOOKBACKS, pill, switcher } from "../shell/parts.js";
import { curveFigure } from "./curve_figure.js";
import { dateField } from "./date_field.js";
import { Chart, legend } from "./plot.js";

const VIEWS = { zero: "Zero", forward: "Forward", par: "Par" };
const OWN_VIEWS = {
  continuous: "zero",
  annual: "quoted",
  "par-semiannual": "par",
  "par-annual": "par",
  ois: "par",
};
const PAR_RATES = { "par-annual": "Par yield, annual", ois: "Par swap rate" };
const MOST_LISTED = 4;

/** The view that is on show. Quotes and their error band belong to the market's own one. */
export function viewOf({ quoting }) {
  const own = OWN_VIEWS[quoting];
  const choices = own in VIEWS ? VIEWS : { quoted: "Quoted", ...VIEWS };
  const name = chosen("view", choices, own);
  const meaning = {
    quoted: "Zero rate, annually compounded",
    zero: "Zero rate, continuous",
    forward: "Instantaneous forward rate",
    par: PAR_RATES[quoting] ?? "Par yield, semiannual",
  }[name];
  return { name, choices, meaning, own: name === own };
}

export function curvePanel(signal) {
  const [title, views, lookbacks] = [h("div", { class: "row" }), h("div"), h("div")];
  const field = dateField("Day to compare", (against) => go({ against, alert: null }));
  const chart = new Chart("The curve, and its change", signal);
  const [key, notes] = [h("div", { class: "legend" }), h("div", { class: "stack" })];
  const against = h(
    "div",
    { class: "row" },
    h("span", { class: "soft" }, "vs"),
    lookbacks,
    field.element,
  );
  const header = h("header", {}, title, h("div", { class: "row tools" }, views, against));

  function draw(day) {
    const { curve, other, about, points } = day;
    const view = viewOf(curve);
    const lookback = address().against ? null : chosen("lookback", LOOKBACKS);
    const setAside = points.filter((point) => point.expected_pct !== null);
    const tone = curve.status === "provisional" && isCurrent(curve) && "good";
    patch(title, h("h2", {}, curve.date), pill(capital(curve.status), tone), curveMarks(curve));
    patch(views, switcher("View", "view", view.choices, view.name));
    patch(
      lookbacks,
      switcher("Compare", "lookback", LOOKBACKS, lookback, { against: null, alert: null }),
    );
    field.show(other?.date, about);
    chart.draw(...curveFigure(day, view));
    patch(
      key,
      legend(
        ["line", curve.date],
        other
          ? ["line before", [other.date, curveMarks(other)]]
          : ["none", "No earlier curve to compare"],
        view.own &&
          points.length && [
            "dot",
            about.quotes === "bonds" ? "Bond yields, adjusted for coupon" : "Quotes",
          ],
        view.own && ["band", "95% band"],
        view.own && setAside.length && ["cross", "Set aside"],
      ),
    );
    const carriedForTicks = curve.quality === "carried" && curve.quoted_at && !setAside.length;
    const stopped = curve.stale || carriedForTicks;
    const doubted = stopped ? setAside.length > 0 : curve.quality !== "ok";
    patch(
      notes,
      stopped && stoppedTicks(day),
      doubted && setAsideList(setAside, day),
      provenance(day),
    );
  }

  return {
    element: h("section", { class: "panel curve" }, header, chart.element, key, notes),
    draw,
  };
}

const review = (market) =>
  h("a", { class: "link", href: link({ market, show: "feed" }) }, "Review the feed");

function stoppedTicks({ curve, about }) {
  const since = h("span", { class: "whole" }, localTime(curve.quoted_at ?? about.quoted_at));
  const title =
    curve.status === "final"
      ? "The day closed with no usable tick after "
      : "No usable tick has come since ";
  const band =
    curve.quality === "carried"
      ? "Its band is widened for the time without ticks."
      : "Its band has not been widened yet. If that lasts, check that a worker is running.";
  return h(
    "div",
    { class: "set-aside stopped" },
    h("div", { class: "row apart" }, h("h3", {}, title, since), review(about.market)),
    h("p", {}, `This is the curve as it stood then. ${band}`),
  );
}

function setAsideList(points, { curve, about: { market } }) {
  const item = ({ instrument, rate_pct: rate, expected_pct: expected, cause }) =>
    h(
      "li",
      {},
      h("b", {}, instrument),
      ` at ${percent(rate)} is ${signed(changeBp(rate, expected), 0)} bp from the ${percent(expected)} expected`,
      cause !== "outlier" && h("span", { class: "soft" }, ` · ${CAUSES[cause] ?? cause}`),
    );
  const more = points.length - MOST_LISTED;
  const why = curve.status === "final" ? "Set aside" : "Held back until the close";
  const title =
    curve.quality === "carried" ? "No quote could be used: this is the last good curve" : why;
  return h(
    "div",
    { class: "set-aside" },
    h("div", { class: "row apart" }, h("h3", {}, title), review(market)),
    h(
      "ul",
      {},
      points.slice(0, MOST_LISTED).map(item),
      more > 0 && h("li", {}, `and ${more} more`),
    ),
  );
}

function provenance({ curve, points, about }) {
  const facts = [
    count(points.length, about.quotes === "bonds" ? "bond" : "quote"),
    `method ${curve.method}`,
    `fit error ${fixed(curve.fit_error_bp, 1)} bp`,
    `revision ${curve.revision}`,
    curve.quoted_at && `last tick ${localTime(curve.quoted_at)}`,
    `published ${localTime(curve.published_at)}`,
  ];
  return h("p", { class: "note" }, facts.filter(Boolean).join(" · "));
}
