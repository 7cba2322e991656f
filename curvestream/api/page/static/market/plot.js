// What every chart shares: plotly, loaded when first needed, and the page's look.
import { h, patch } from "../shell/dom.js";
import { waiting } from "../shell/parts.js";
import { colour } from "../shell/theme.js";

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false, typesetMath: false };
const MARGIN = { l: 46, r: 10, t: 22, b: 26 };
const TICK_GAP_PX = 25;
const BENCHMARKS = ["3M", "5Y", "30Y", "2Y", "10Y"]; // the last matters most
const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };

/** For lines that are told apart by colour alone. */
export const LINE_COLOURS = ["accent", "ukf", "pf", "violet", "rose", "grey"];

let loading = null;

function plotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = h("script", { src: document.querySelector("#plotly").href });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      loading = null;
      reject(new Error("the chart library did not arrive"));
    };
    document.head.append(script);
  });
  return loading;
}

/** A label of several lines. Plotly reads markup in labels, so all text goes through this. */
export const label = (...lines) =>
  lines
    .filter(Boolean)
    .map((line) => line.replace(/[&<>]/g, (sign) => ENTITIES[sign]))
    .join("<br>");

export const axis = (settings) => ({
  gridcolor: colour("grid"),
  zeroline: false,
  fixedrange: true,
  ticklabelstandoff: 6,
  ...settings,
});

/** Maturities stand at their square root, which gives the short end room. */
export const across = (years) => years.map(Math.sqrt);

export function maturityAxis(tenors, years, settings) {
  const [first, last] = across([Math.min(...years), Math.max(...years)]);
  const margin = (last - first) * 0.02;
  return axis({
    range: [first - margin, last + margin],
    tickvals: across(Object.values(tenors)),
    ticktext: Object.keys(tenors).map((tenor) => label(tenor)),
    tickangle: 0,
    ...settings,
  });
}

export const line = (x, y, name, style = {}, more = {}) => ({
  x,
  y,
  mode: "lines",
  line: { color: colour(name), width: 2, ...style },
  hoverinfo: more.hovertext ? "text" : "skip",
  ...more,
});

export const band = (x, lower, upper, style = {}) => [
  line(x, lower, "band", { width: 0, ...style }),
  line(x, upper, "band", { width: 0, ...style }, { fill: "tonexty", fillcolor: colour("band") }),
];

/** A caption inside the plot, at the top left of the row whose top is `y`. */
export const caption = (text, y) => ({
  text: label(text),
  ...{ xref: "paper", x: 0, xanchor: "left", yref: "paper", y, yanchor: "bottom", yshift: 2 },
  showarrow: false,
  font: { color: colour("soft"), size: 12 },
});

/** A key under a chart: pairs of a mark's class and its meaning. */
export const legend = (...entries) =>
  entries.filter(Boolean).map(([mark, text]) => h("span", {}, h("i", { class: mark }), text));

export class Chart {
  #plot = h("div", { class: "plot" });
  #instead = h("div", { class: "instead" }, waiting({}));
  #listeners;
  #signal;
  #figure = null;
  #inSight = false;
  #outdated = false;

  /** `listeners` maps plotly's events to functions. */
  constructor(name, signal, listeners = {}) {
    this.element = h("figure", { class: "chart", "aria-label": name }, this.#plot, this.#instead);
    this.#listeners = Object.entries(listeners);
    this.#signal = signal;
    const observer = new ResizeObserver(() => this.#figure && this.#render());
    observer.observe(this.element);
    // Drawing is the page's main cost, so a chart waits until it is about to be seen.
    const sight = new IntersectionObserver(
      (changes) => {
        this.#inSight = changes.at(-1).isIntersecting;
        if (this.#outdated) this.#render();
      },
      { rootMargin: "100px" },
    );
    sight.observe(this.element);
    signal.addEventListener("abort", () => {
      observer.disconnect();
      sight.disconnect();
      window.Plotly?.purge(this.#plot);
    });
  }

  draw(data, layout) {
    // Quotes tick every second, and most charts change once a day.
    const figure = JSON.stringify({ data, layout });
    if (figure === this.#figure) return;
    this.#figure = figure;
    this.element.ariaBusy = true;
    this.#render();
  }

  /** Show this in place of the chart. */
  say(...children) {
    this.#figure = null;
    patch(this.#instead, children);
  }

  async #render() {
    this.#outdated = !this.#inSight;
    if (this.#outdated) return;
    const library = await plotly().catch((failure) => this.say(waiting({ failure })));
    if (!this.#figure || this.#signal.aborted) return;
    const { clientWidth: width, clientHeight: height } = this.element;
    const figure = JSON.parse(this.#figure);
    const layout = { ...themeLayout(), width, height, ...figure.layout };
    if (layout.xaxis.tickvals) dropCrowdedTicks(layout.xaxis, width - MARGIN.l - MARGIN.r);
    patch(this.#instead);
    await library.react(this.#plot, figure.data, layout, CONFIG);
    this.element.ariaBusy = this.#outdated;
    for (const [event, listener] of this.#listeners.splice(0)) this.#plot.on?.(event, listener);
  }
}

/** Drop the ticks whose labels would run into another, the benchmark tenors last. */
function dropCrowdedTicks(xaxis, widthPx) {
  const { tickvals, ticktext, range } = xaxis;
  const gap = (TICK_GAP_PX * (range[1] - range[0])) / widthPx;
  const rank = (i) => BENCHMARKS.indexOf(ticktext[i]);
  const kept = [];
  for (const i of [...tickvals.keys()].sort((one, other) => rank(other) - rank(one))) {
    if (kept.every((k) => Math.abs(tickvals[i] - tickvals[k]) >= gap)) kept.push(i);
  }
  kept.sort((one, other) => one - other);
  xaxis.tickvals = kept.map((i) => tickvals[i]);
  xaxis.ticktext = kept.map((i) => ticktext[i]);
}

function themeLayout() {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12 };
  return {
    font: { ...font, color: colour("soft") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    margin: { ...MARGIN },
    showlegend: false,
    dragmode: false,
    hovermode: "closest",
    hoverdistance: 60,
    hoverlabel: {
      bgcolor: colour("panel"),
      bordercolor: colour("edge"),
      font: { ...font, color: colour("ink") },
      align: "left",
    },
  };
}
