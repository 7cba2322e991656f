// The forecast with its interval, beside that of the random walk.
import { address, chosen } from "../shell/address.js";
import { marketRoute } from "../shell/api.js";
import { h, patch } from "../shell/dom.js";
import { changeBp, fixed, percent } from "../shell/format.js";
import { change, doubts, switcher, table, waiting } from "../shell/parts.js";
import { Source } from "../shell/source.js";
import { across, axis, band, caption, Chart, label, legend, line, maturityAxis } from "./plot.js";

const HORIZONS = { "1W": "1W", "1M": "1M", "3M": "3M", "1Y": "1Y" };

export function forecastPanel(market, signal) {
  const source = new Source(marketRoute(market, "forecast"), draw, signal);
  const chart = new Chart("The forecast curve", signal);
  const [header, key, figures] = [
    h("header"),
    h("div", { class: "legend" }),
    h("div", { class: "scrolls" }),
  ];
  const body = h("div", { class: "beside" }, h("div", {}, chart.element, key), figures);
  const notes = h("div");
  const element = h("section", { class: "panel forecast" }, header, body, notes);

  function ask({ tenors }) {
    const horizon = chosen("horizon", HORIZONS, "1M");
    source.ask({ horizon, at: Object.keys(tenors).join(), to: address().date });
    draw();
  }

  function draw() {
    const { data: rows, failure } = source;
    const horizons = switcher("Horizon", "horizon", HORIZONS, chosen("horizon", HORIZONS, "1M"));
    const first = rows?.[0];
    const dates = first && `for ${first.target_date}, from the close of ${first.date}`;
    const title = h(
      "div",
      { class: "row" },
      h("h2", {}, "Forecast"),
      h("span", { class: "soft" }, dates),
    );
    patch(header, title, horizons);
    if (!rows && !failure) return;
    patch(
      figures,
      first &&
        table(["Tenor", "Forecast %", "Δ bp", "90% interval", "Random walk"], rows.map(cells)),
    );
    patch(key, first && keyOf());
    patch(notes, doubts(notesOf(rows ?? [])));
    if (!rows) chart.say(waiting(source));
    else if (!first) chart.say(h("p", { class: "empty" }, "A forecast needs a closed day."));
    else chart.draw(...figure(rows));
  }

  return { element, ask, refresh: (gapMs) => source.refresh(gapMs) };
}

/** Each reason for a row to be the random walk, after the tenors that it applies to. */
const notesOf = (rows) =>
  [
    ...Map.groupBy(
      rows.filter((row) => row.note),
      (row) => row.note,
    ),
  ].map(
    ([note, some]) =>
      `${some.length < rows.length ? some.map((row) => row.maturity).join(", ") : "Every tenor"}: ${note}`,
  );

const interval = (lower, upper) => `${fixed(lower, 2)} to ${fixed(upper, 2)}`;

const cells = (row) => [
  row.maturity,
  fixed(row.forecast_pct, 3),
  change(changeBp(row.forecast_pct, row.random_walk_pct)),
  interval(row.lower_pct, row.upper_pct),
  h("span", { class: "soft" }, interval(row.random_walk_lower_pct, row.random_walk_upper_pct)),
];

const keyOf = () =>
  legend(
    ["line", "Forecast"],
    ["band", "90% interval"],
    ["line before", "Random walk (no change)"],
    ["line dotted", "Its 90% interval"],
  );

function figure(rows) {
  const column = (name) => rows.map((row) => row[name]);
  const x = across(column("years"));
  const smooth = { shape: "spline", smoothing: 0.8 };
  const dotted = { ...smooth, width: 1, dash: "1px,3px" };
  const hovertext = rows.map((row) =>
    label(
      `${row.maturity}  ${percent(row.forecast_pct)} (${interval(row.lower_pct, row.upper_pct)})`,
      `Random walk ${percent(row.random_walk_pct)}`,
    ),
  );
  const data = [
    ...band(x, column("lower_pct"), column("upper_pct"), smooth),
    line(x, column("random_walk_lower_pct"), "soft", dotted),
    line(x, column("random_walk_upper_pct"), "soft", dotted),
    line(
      x,
      column("random_walk_pct"),
      "before",
      { ...smooth, width: 1.5, dash: "4px,3px" },
      { name: "random walk" },
    ),
    line(x, column("forecast_pct"), "accent", smooth, { name: "forecast", hovertext }),
  ];
  const tenors = Object.fromEntries(rows.map((row) => [row.maturity, row.years]));
  const annotations = [caption("Rate as quoted, %", 1)];
  return [data, { xaxis: maturityAxis(tenors, column("years")), yaxis: axis({}), annotations }];
}
