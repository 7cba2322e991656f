// The two charts of a market's models: the filters' factors, and the detectors.
import { capital, fixed } from "../shell/format.js";
import { BAND_STDERRS } from "./curve_figure.js";
import { band, label, line } from "./plot.js";
import { alertMarks, modeFor, rowsLayout, yaxis } from "./time_rows.js";

export const FILTERS = { ekf: "Extended Kalman", ukf: "Unscented Kalman", pf: "Particle" };

// The model's own factors come last: quite different ones draw almost the same curve.
export const GROUPS = {
  curve: {
    curve_level_pct: "Level: the mean of 1Y to 10Y, %",
    curve_slope_bp: "Slope: 7Y and 10Y less 1Y and 2Y, bp",
    curve_curvature_bp: "Curvature: 2Y to 5Y less the wings, bp",
  },
  regime: {
    volatility: "Volatility: 1 is the market's usual",
    jump_probability: "Probability that the day was a jump",
  },
  fit: { rmse_bp: "Observed against filtered, bp" },
  betas: {
    level: "β0, %",
    slope: "β1, %",
    curvature1: "β2, %",
    curvature2: "β3, %",
  },
  decays: { log_lambda1: "Log of the first decay", log_lambda2: "Log of the second decay" },
};

const KINDS = ["jump", "drift", "volatility", "misfit"];

/** The band is that of the first filter on show. */
export function factorsFigure(factors, group, only) {
  const names = Object.keys(GROUPS[group]).filter((name) => name in factors);
  const data = names.flatMap((name, row) => {
    const filters = Object.keys(FILTERS).filter((f) => f in factors[name] && (!only || f === only));
    const place = { yaxis: yaxis(row) };
    const lines = filters.map((filter) => {
      const { dates, values, stderrs } = factors[name][filter];
      const error = stderrs ? " ± %{customdata:.3f}" : "";
      const more = {
        name: filter,
        mode: modeFor(dates),
        customdata: stderrs?.map((stderr) => BAND_STDERRS * stderr),
        hoverinfo: "all",
        hovertemplate: `${filter.toUpperCase()}  %{x}  %{y:.3f}${error}<extra></extra>`,
      };
      return line(dates, values, filter, { width: 1.25 }, { ...more, ...place });
    });
    const { x, y, customdata: half } = lines[0] ?? {};
    const edge = (side) => y.map((value, i) => value + side * half[i]);
    const errors = half ? band(x, edge(-1), edge(1)) : [];
    return [...errors.map((trace) => ({ ...trace, ...place, name: "band" })), ...lines.reverse()];
  });
  const titles = names.map((name) => GROUPS[group][name]);
  const dates = names.flatMap((name) => Object.values(factors[name]).map((one) => one.dates));
  return [data, rowsLayout(titles, dates, group === "regime" ? { rangemode: "tozero" } : {})];
}

export function detectorsFigure(detectors, alerts, chosenId) {
  const kinds = [...new Set([...KINDS, ...Object.keys(detectors)])].filter(
    (kind) => detectors[kind]?.dates.length,
  );
  const data = kinds.flatMap((kind, row) => {
    const { dates, values, thresholds, series } = detectors[kind];
    const hovertext = dates.map((date, i) =>
      label(date, `${series[i]}: ${fixed(values[i], 1)} of ${fixed(thresholds[i], 1)}`),
    );
    const place = { yaxis: yaxis(row), mode: modeFor(dates) };
    const raised = alerts.filter(
      (a) =>
        a.kind === kind && a.status === "raised" && a.date >= dates[0] && a.date <= dates.at(-1),
    );
    // Each stands on its day's statistic, or on the threshold if thinning dropped that day.
    const height = ({ date }) => {
      const i = dates.findIndex((day) => day >= date);
      return dates[i] === date ? values[i] : thresholds[i];
    };
    const marks = alertMarks(
      raised,
      raised.map(({ date }) => date),
      raised.map(height),
      chosenId,
    );
    return [
      line(dates, values, "accent", { width: 1 }, { name: kind, hovertext, ...place }),
      line(
        dates,
        thresholds,
        "bad",
        { width: 1, dash: "4px,3px", shape: "hv" },
        { name: "threshold", ...place, marker: { symbol: "line-ew-open", size: 24 } },
      ),
      { ...marks, yaxis: yaxis(row) },
    ];
  });
  const dates = kinds.map((kind) => detectors[kind].dates);
  return [data, rowsLayout(kinds.map(capital), dates, { rangemode: "tozero" })];
}
