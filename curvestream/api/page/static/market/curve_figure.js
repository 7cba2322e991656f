// The curve with its quotes and band, over its change from the day compared.
import { changeBp, fixed, percent, signed, term } from "../shell/format.js";
import { colour } from "../shell/theme.js";
import { SHORTEST_YEARS } from "./bonds.js";
import { across, axis, band, caption, label, line, maturityAxis } from "./plot.js";

export const BAND_STDERRS = 1.96;

const CROWDED_POINTS = 60;
const LEAST_HEIGHT_PCT = 0.2;
const LEAST_CHANGE_BP = 2;
const CHANGE_HEIGHT = 0.2;

export function curveFigure({ curve, other, years, tenors, points: quoted }, view) {
  const x = across(years);
  const now = curve.rates_pct[view.name];
  const before = other?.rates_pct[view.name] ?? [];
  const changes = now.map((rate, i) => changeBp(rate, before[i]));
  const half = curve.stderr_bp.map((bp) => BAND_STDERRS * bp);
  const edge = (side) =>
    now.map((rate, i) => rate + (side * BAND_STDERRS * curve.band_bp[i]) / 100);
  const points = view.own ? quoted : [];
  const accepted = points.filter((point) => point.expected_pct === null);
  // A bond in its last weeks may yield anything, and must not set the scale.
  const settled = accepted.filter((point) => !point.bond || point.years > SHORTEST_YEARS);
  const edges = view.own ? [edge(-1), edge(1)] : [];
  const rates = [now, before, ...edges, settled.map((point) => point.drawn_pct)];
  const range = steadyRange(rates.flat(), LEAST_HEIGHT_PCT);

  const hovertext = years.map((maturity, i) =>
    label(
      `${term(maturity)}  ${percent(now[i])}${view.own ? ` ± ${fixed(half[i], 1)} bp` : ""}`,
      changes[i] !== null && `${signed(changes[i])} bp from ${percent(before[i])}`,
    ),
  );
  const filled = { yaxis: "y2", fill: "tozeroy", fillcolor: colour("wash"), hovertext };
  const data = [
    ...(view.own ? band(x, ...edges) : []),
    line(x, before, "before", { width: 1.5, dash: "4px,3px" }, { name: "before" }),
    line(x, now, "accent", {}, { name: "curve", hovertext }),
    line(x, changes, "before", { width: 1.5 }, { name: "change", ...filled }),
    markers(
      "quotes",
      accepted,
      range,
      accepted.length > CROWDED_POINTS ? { size: 4, opacity: 0.55 } : { size: 7 },
    ),
    markers(
      "set aside",
      points.filter((point) => point.expected_pct !== null),
      range,
      {
        size: 11,
        symbol: "x",
        color: colour("bad"),
      },
    ),
  ];
  const ticks = Object.fromEntries(Object.entries(tenors).map(([name, i]) => [name, years[i]]));
  const shown = [...years, ...points.map((point) => point.years)];
  const layout = {
    xaxis: maturityAxis(ticks, shown, { anchor: other ? "y2" : "y" }),
    yaxis: axis({ domain: [other ? CHANGE_HEIGHT + 0.08 : 0, 1], range }),
    yaxis2: axis({
      domain: [0, CHANGE_HEIGHT],
      range: steadyRange([0, ...changes], LEAST_CHANGE_BP),
      nticks: 5,
      zeroline: true,
      zerolinecolor: colour("edge"),
      visible: Boolean(other),
    }),
    annotations: [caption(`${view.meaning}, %`, 1)],
  };
  if (other) layout.annotations.push(caption(`Change from ${other.date}, bp`, CHANGE_HEIGHT));
  return [data, layout];
}

/** A range in round steps, so that the axis stands still while the quotes tick. */
function steadyRange(values, least) {
  const known = values.filter((value) => value !== null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const height = Math.max(high - low, least);
  const step = 2 ** Math.round(Math.log2(height / 8));
  const margin = (height - (high - low)) / 2 + step / 3;
  return [Math.floor((low - margin) / step) * step, Math.ceil((high + margin) / step) * step];
}

/** A point that is off the scale stands on its edge as an arrow. */
function markers(name, points, [low, high], style) {
  const symbol = ({ drawn_pct: rate }) =>
    rate > high ? "triangle-up" : rate < low ? "triangle-down" : (style.symbol ?? "circle");
  const described = ({ instrument, rate_pct, expected_pct, bond }) =>
    label(
      `${instrument}  ${bond ? "yields" : "quoted at"} ${percent(rate_pct)}`,
      bond && `${bond.coupon_pct}% of ${bond.maturity} at ${bond.clean_price}`,
      bond && `${signed(bond.residual_bp)} bp from its own yield on the curve`,
      expected_pct !== null && `Set aside: ${percent(expected_pct)} was expected`,
    );
  const outline = { color: colour("panel"), width: style.size > 4 ? 1 : 0 };
  return {
    name,
    mode: "markers",
    x: across(points.map((point) => point.years)),
    y: points.map((point) => Math.min(Math.max(point.drawn_pct, low), high)),
    marker: { color: colour("ink"), line: outline, ...style, symbol: points.map(symbol) },
    hovertext: points.map(described),
    hoverinfo: "text",
    cliponaxis: false,
  };
}
