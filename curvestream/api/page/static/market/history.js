// Factors and detectors over time. The server thins each period, so zooming in asks again.
import { address, changing, chosen } from "../shell/address.js";
import { h, patch } from "../shell/dom.js";
import { alertLink, switcher, waiting } from "../shell/parts.js";
import { Source } from "../shell/source.js";
import { detectorsFigure, factorsFigure, FILTERS, GROUPS } from "./history_figures.js";
import { periodOf, spanSwitcher, zoomed } from "./period.js";
import { Chart, legend } from "./plot.js";

const GROUP_NAMES = {
  curve: "Curve",
  regime: "Regime",
  fit: "Fit",
  betas: "Betas",
  decays: "Decays",
};
const ONE_ALERT = "One event gives one alert, however many lines it crosses.";

export function historyPanel(market, signal) {
  const source = new Source("page/history", draw, signal);
  const listeners = { plotly_relayout: zoomed, plotly_click: clicked };
  const factors = new Chart("The filters' factors", signal, listeners);
  const detectors = new Chart("The detectors against their thresholds", signal, listeners);
  const [header, factorTools] = [h("header"), h("div", { class: "subhead" })];
  const factorKey = h("div", { class: "legend" });
  const detectorKey = legend(
    ["line", "Statistic"],
    ["line threshold", "Threshold"],
    ["diamond", "Alert"],
  );
  const halves = [
    [factorTools, factors.element, factorKey],
    [
      h("div", { class: "subhead" }, h("h3", {}, "Detectors")),
      detectors.element,
      h("div", { class: "legend" }, detectorKey, h("span", {}, ONE_ALERT)),
    ],
  ];
  const body = h(
    "div",
    { class: "pair" },
    halves.map((half) => h("div", {}, half)),
  );
  let alerts = [];
  let noFactors = "";

  function ask(about, listed, alert) {
    alerts = listed ?? [];
    noFactors = about.filters
      ? "No filter gives these in this period."
      : "This market runs no filter.";
    const { span, from, to } = periodOf(about, alert);
    const group = chosen("factors", GROUPS);
    patch(header, h("h2", {}, "Factors and detectors"), spanSwitcher("Period", span));
    patch(factorTools, h("h3", {}, "Factors"), switcher("Factors", "factors", GROUP_NAMES, group));
    source.ask({ market, from, to, factor: Object.keys(GROUPS[group]) });
    draw();
  }

  function draw() {
    const { data, failure } = source;
    if (failure && !data) for (const chart of [factors, detectors]) chart.say(waiting(source));
    if (!data) return;

    const present = Object.keys(FILTERS).filter((name) =>
      Object.values(data.factors).some((lines) => name in lines),
    );
    const only = present.find((name) => name === address().filter);
    const lines = Object.values(data.factors).flatMap(Object.values);
    patch(
      factorKey,
      present.map((name) => filterKey(name, only)),
      lines.some((one) => one.stderrs) && legend(["band", "95% band"]),
    );
    const empty = (text) => h("p", { class: "empty" }, text);
    if (!present.length) factors.say(empty(noFactors));
    else factors.draw(...factorsFigure(data.factors, chosen("factors", GROUPS), only));
    if (!Object.keys(data.detectors).length) detectors.say(empty("No day closed in this period."));
    else detectors.draw(...detectorsFigure(data.detectors, alerts, address().alert));
  }

  function clicked({ points }) {
    const alert = alerts.find(({ id }) => points.some((point) => point.customdata === id));
    if (alert) location.assign(alertLink(alert));
  }

  return {
    element: h("section", { class: "panel history" }, header, body),
    ask,
    refresh: (gapMs) => source.refresh(gapMs),
  };
}

/** The filters mostly agree and hide each other, so a click on one's name shows it alone. */
function filterKey(name, only) {
  const attributes = {
    ...changing({ filter: name === only ? null : name }),
    class: only && name !== only && "off",
    title: "Show alone, or all",
  };
  return h("a", attributes, legend([`line ${name}`, FILTERS[name]]));
}
