// Any tenors, spreads, butterflies and forwards: by the day, and for one day by the minute.
import { address, changing, chosen, go } from "../shell/address.js";
import { marketRoute } from "../shell/api.js";
import { h, patch } from "../shell/dom.js";
import { marketList, offerMarkets } from "../shell/fields.js";
import { clock, fixed } from "../shell/format.js";
import { alertLink, change, doubts, switcher, waiting } from "../shell/parts.js";
import { Source } from "../shell/source.js";
import { periodOf, spanSwitcher, zoomed } from "./period.js";
import { Chart, legend } from "./plot.js";
import { seriesFigure, seriesOf } from "./series_figure.js";

// With ticks coming, the minutes are read again this often, and the days this seldom.
const MINUTES_GAP_MS = 3000;
const DAYS_GAP_MS = 30_000;
const LONG_PAUSE_MS = 3 * 3_600_000;

export function seriesPanel(market, signal) {
  const route = marketRoute(market, "series");
  const days = new Source(route, draw, signal);
  const minutes = new Source(route, draw, signal);
  const markets = marketList(drawTools, signal);
  const listeners = { plotly_click: clicked };
  const daily = new Chart("The series by the day", signal, {
    ...listeners,
    plotly_relayout: zoomed,
  });
  const intraday = new Chart("The series by the minute", signal, listeners);
  const entry = h("input", { "aria-label": "Series", placeholder: "10Y, 10Y-2Y, 2Y/5Y/10Y, 5Y5Y" });
  const minus = h("select", { "aria-label": "Less the same series of" });
  const [spans, key, notes] = [h("div"), h("div", { class: "legend" }), h("div")];
  const minutesTitle = h("div", { class: "subhead" });
  const minutesPart = h("div", {}, minutesTitle, intraday.element);
  const title = h("div", { class: "row" }, h("h2", {}, "Series"), entry, minus);
  const charts = h(
    "div",
    { class: "split" },
    h("div", {}, h("div", { class: "subhead" }, h("h3", {}, "By the day")), daily.element),
    minutesPart,
  );
  let [alerts, usual, shownDate] = [[], "", null];

  entry.addEventListener("change", () => go({ series: entry.value }));
  minus.addEventListener("change", () => go({ minus: minus.value }));
  minutesPart.hidden = true;

  function ask({ about, curve, tenors }, listed, alert) {
    [alerts, usual, shownDate] = [listed ?? [], usualSeries(tenors, alert), curve.date];
    const asked = { series: address().series || usual, minus: address().minus };
    const { span, from, to } = periodOf(about, alert);
    patch(spans, spanSwitcher("Period of the series", span));
    days.ask({ ...asked, from: from || about.first_date, to });
    minutes.ask({ ...asked, intraday: true, from: curve.date, to: curve.date });
    drawTools();
    draw();
  }

  function drawTools() {
    if (document.activeElement !== entry) entry.value = address().series || usual;
    if (document.activeElement === minus) return;
    const others = markets.data?.filter((row) => row.last_date && row.market !== market);
    offerMarkets(minus, others, "Less a market…", address().minus ?? "");
  }

  function draw() {
    const figure = (rows, some) => seriesFigure(rows, some, address().alert, address().minus);
    if (days.failure && !days.data) {
      daily.say(waiting(days));
      patch(key);
    }
    patch(notes, doubts([...days.notes, ...minutes.notes]));
    if (minutes.data || minutes.failure) minutesPart.hidden = !minutes.data?.length;
    if (minutes.data?.length) {
      const { rows, choice } = chosenMinutes(minutes.data);
      const zone = h("span", { class: "soft" }, Intl.DateTimeFormat().resolvedOptions().timeZone);
      patch(minutesTitle, h("h3", {}, `${shownDate} by the minute `, zone), choice);
      intraday.draw(
        ...figure(
          rows,
          alerts.filter((alert) => alert.time),
        ),
      );
    }
    if (!days.data) return;
    if (days.data.length) daily.draw(...figure(days.data, alerts));
    else daily.say(h("p", { class: "empty" }, "No curve in this period."));
    const latest = days.data.at(-1)?.date === shownDate && minutes.data?.at(-1);
    patch(key, days.data.length > 0 && keyOf(days.data, latest));
  }

  function clicked({ points }) {
    const alert = alerts.find(({ id }) => points.some((point) => point.customdata === id));
    if (alert) location.assign(alertLink(alert));
  }

  return {
    element: h(
      "section",
      { class: "panel series" },
      h("header", {}, title, spans),
      charts,
      key,
      notes,
    ),
    ask,
    refresh(gapMs) {
      days.refresh(gapMs);
      minutes.refresh(gapMs);
    },
    ticked() {
      days.refresh(DAYS_GAP_MS);
      minutes.refresh(MINUTES_GAP_MS);
    },
  };
}

/** By default those since the last long pause, or one tick in the night would squeeze the rest. */
function chosenMinutes(all) {
  const times = all.map(({ time }) => Date.parse(time));
  const resumed = times.findLastIndex((time, i) => time - times[i - 1] > LONG_PAUSE_MS);
  if (resumed < 0) return { rows: all };
  const choices = { recent: `From ${clock(times[resumed]).slice(0, 5)}`, all: "All" };
  const name = chosen("minutes", choices);
  const rows = name === "all" ? all : all.slice(resumed);
  return { rows, choice: switcher("Minutes", "minutes", choices, name) };
}

/** What a rule or an inversion watched; else 10Y and 2s10s, as far as the market reaches. */
function usualSeries(tenors, alert) {
  if (["rule", "inversion"].includes(alert?.kind) && alert.series) return alert.series;
  if (!("10Y" in tenors)) return Object.keys(tenors).at(-1);
  return "2Y" in tenors ? "10Y, 10Y-2Y" : "10Y";
}

/** Each series' last value, and its change since the day before. */
function keyOf(rows, latest) {
  const entries = seriesOf(rows, address().minus).map(({ name, colour, unit, scale }) => {
    const [now, before] = [(latest || rows.at(-1))[name], rows.at(-2)?.[name]];
    const value = unit === "bp" ? `${fixed(scale * now, 1)} bp` : `${fixed(now, 3)}%`;
    const moved = before !== undefined && change(100 * (now - before));
    return [`line ${colour}`, [name, h("b", {}, value), moved]];
  });
  return legend(
    ["none", rows.at(-1).date],
    ...entries,
    ["diamond", "Alert"],
    ["diamond doubt", "Bad quote or feed"],
  );
}

/** A link that puts a series on the chart. */
export const seriesLink = (text, series) =>
  h("a", { ...changing({ series }), title: `Show the history of ${series}` }, text);
