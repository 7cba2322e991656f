// Series over days or minutes: a row for rates and a row for spreads, with alerts marked.
import { localTime } from "../shell/format.js";
import { alertMarks, modeFor, rowsLayout, yaxis } from "./time_rows.js";
import { label, line, LINE_COLOURS } from "./plot.js";

const SPREAD = /[-−/]|^(\d+s){2,3}$/i;
const MINUTE_MS = 60_000;
const LEAST_MINUTES = 10;

/** The columns of those rows. A difference is shown in bp, and a rate in percent. */
export function seriesOf(rows, minus) {
  const names = Object.keys(rows[0]).filter((name) => name !== "date" && name !== "time");
  return names.map((name, i) => ({
    name,
    colour: LINE_COLOURS[i % LINE_COLOURS.length],
    ...(minus || SPREAD.test(name.replace(/O\/N/gi, "ON"))
      ? { unit: "bp", scale: 100 }
      : { unit: "%", scale: 1 }),
  }));
}

export function seriesFigure(rows, alerts, chosenId, minus) {
  const byMinute = "time" in rows[0];
  const stamp = (item) => (byMinute ? localTime(item.time) : item.date);
  const dates = rows.map(stamp);
  const series = seriesOf(rows, minus);
  const units = [...new Set(series.map(({ unit }) => unit))];
  const data = series.map(({ name, colour, unit, scale }) =>
    line(
      dates,
      rows.map((row) => scale * row[name]),
      colour,
      { width: 1.5, shape: byMinute ? "hv" : "linear" },
      {
        name: label(name),
        yaxis: yaxis(units.indexOf(unit)),
        mode: modeFor(dates),
        hoverinfo: "all",
        hovertemplate: `%{x}  %{y:.${unit === "bp" ? 1 : 3}f} ${unit}<extra>%{fullData.name}</extra>`,
      },
    ),
  );

  // An alert stands on the series that it watched, if that is drawn, and else on the first.
  const start = byMinute ? localTime(Date.parse(rows[0].time) - MINUTE_MS) : dates[0];
  const inside = (alert) => stamp(alert) <= dates.at(-1) && stamp(alert) >= start;
  const raised = alerts.filter((alert) => alert.status === "raised" && inside(alert));
  const place = (alert) =>
    Math.max(
      series.findIndex(({ name }) => name === alert.series),
      0,
    );
  const marks = data.flatMap((trace, i) => {
    const own = raised.filter((alert) => place(alert) === i);
    const at = own.map((alert) => dates.findIndex((date) => date >= stamp(alert)));
    const [x, y] = [dates, trace.y].map((values) => at.map((index) => values[index]));
    return own.length ? [{ ...alertMarks(own, x, y, chosenId), yaxis: trace.yaxis }] : [];
  });

  const names = (unit) => series.filter((one) => one.unit === unit).map(({ name }) => name);
  const title = (unit) => `${names(unit).join(", ")}${minus ? ` less ${minus}` : ""}, ${unit}`;
  const layout = rowsLayout(units.map(title), [dates]);
  if (byMinute) {
    const last = Date.parse(rows.at(-1).time);
    const first = Math.min(Date.parse(rows[0].time), last - LEAST_MINUTES * MINUTE_MS);
    const range = [first, last + (last - first) / 30].map(localTime);
    Object.assign(layout.xaxis, {
      range,
      fixedrange: true,
      tickformat: "%H:%M",
      hoverformat: "%H:%M",
    });
    layout.dragmode = false;
  }
  return [[...data, ...marks], layout];
}
