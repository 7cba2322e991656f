// One market in the overview. Its sketch is plain SVG, so the overview does not wait for plotly.
import { link } from "../shell/address.js";
import { h, svg } from "../shell/dom.js";
import { count, fixed } from "../shell/format.js";
import { change, curveMarks, freshness, pill } from "../shell/parts.js";

// A flat curve is drawn flat, and not stretched until its noise fills the card.
const LEAST_HEIGHT_PCT = 0.5;

export function card({ about, open_alerts: alerts, sketch }) {
  const since = sketch?.before_date && `bp since ${sketch.before_date}`;
  const pills = [sketch && curveMarks(sketch), alerts > 0 && pill(count(alerts, "alert"), "bad")];
  return h(
    "a",
    { class: about.stale ? "panel card stale" : "panel card", href: link({ market: about.market }) },
    h("header", {}, h("h2", {}, about.market), h("div", { class: "row end" }, pills)),
    h("p", { class: "soft", title: about.description }, about.description),
    sketch
      ? [drawing(sketch), keyRates(sketch, since)]
      : h("p", { class: "empty" }, "No curve yet"),
    h(
      "footer",
      {},
      h("time", {}, sketch?.date ?? about.last_date),
      h("div", { class: "row end" }, freshness(about)),
    ),
  );
}

function drawing({ now_pct: now, before_pct: before }) {
  const all = [...now, ...before].filter((rate) => rate !== null);
  const [low, high] = [Math.min(...all), Math.max(...all)];
  const height = Math.max(high - low, LEAST_HEIGHT_PCT);
  const point = (rate, index) =>
    `${((100 * index) / (now.length - 1)).toFixed(2)},${(45 - (80 * (rate - (low + high) / 2)) / height).toFixed(2)}`;
  const points = (rates) => rates.map(point).join(" ");
  return svg(
    "svg",
    { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": true },
    svg("polygon", { points: `0,100 ${points(now)} 100,100` }),
    before[0] !== null && svg("polyline", { class: "before", points: points(before) }),
    svg("polyline", { points: points(now) }),
  );
}

function keyRates({ key_rates: rates }, since) {
  const cell = ({ tenor, rate_pct, change_bp }) =>
    h(
      "div",
      {},
      h("dt", {}, tenor),
      h("dd", {}, fixed(rate_pct, 2), h("small", {}, "%")),
      h("dd", { title: since }, change(change_bp), since && h("small", {}, " bp")),
    );
  return h("dl", {}, rates.map(cell));
}
