// Charts whose rows share one axis of dates, and the marks of alerts on them.
import { addDays } from "../shell/format.js";
import { isOfFeed } from "../shell/parts.js";
import { colour } from "../shell/theme.js";
import { axis, caption, label } from "./plot.js";

const LEAST_DAYS = 10; // on a shorter axis, plotly marks hours
const ROW_GAP = 0.085;
const LABEL_WIDTH = /.{1,56}(\s|$)|.{56}/g;

export const yaxis = (row) => (row ? `y${row + 1}` : "y");

// One day alone would be a line of no length.
export const modeFor = (dates) => (dates.length > 1 ? "lines" : "markers");

/** `lines` holds each line's dates, and `settings` apply to every row's axis. */
export function rowsLayout(titles, lines, settings = {}) {
  const height = (1 + ROW_GAP) / titles.length;
  const top = (row) => 1 - row * height;
  const dates = lines
    .flatMap((dates) => [dates[0], dates.at(-1)].map((d) => d.slice(0, 10)))
    .sort();
  const earliest = addDays(dates.at(-1), -LEAST_DAYS);
  const short = dates[0] > earliest;
  const range = short ? [earliest, addDays(dates.at(-1), 1)] : [dates[0], dates.at(-1)];
  const axes = titles.map((_, row) => [
    yaxis(row).replace("y", "yaxis"),
    axis({ domain: [Math.max(top(row + 1) + ROW_GAP, 0), top(row)], nticks: 5, ...settings }),
  ]);
  // On a touch screen, a drag must scroll the page.
  const zooms = matchMedia("(pointer: fine)").matches;
  return {
    ...Object.fromEntries(axes),
    xaxis: axis({
      type: "date",
      range,
      anchor: yaxis(titles.length - 1),
      fixedrange: !zooms,
      hoverformat: "%Y-%m-%d",
      tickangle: 0,
    }),
    dragmode: zooms && "zoom",
    annotations: titles.map((title, row) => caption(title, top(row))),
  };
}

export const alertMarks = (alerts, x, y, chosenId) => ({
  name: "alerts",
  mode: "markers",
  x,
  y,
  customdata: alerts.map((alert) => alert.id),
  hovertext: alerts.map((alert) => label(alert.date, ...(alert.message.match(LABEL_WIDTH) ?? []))),
  hoverinfo: "text",
  cliponaxis: false,
  marker: {
    symbol: alerts.map((alert) => (isOfFeed(alert) ? "diamond-open" : "diamond")),
    size: alerts.map((alert) => (alert.id === chosenId ? 14 : 9)),
    color: alerts.map((alert) => colour(isOfFeed(alert) ? "warn" : "bad")),
    opacity: 1,
    line: { color: colour("panel"), width: 1 },
  },
});
