// The curve as figures: the usual tenors and spreads, with their changes.
import { h, patch } from "../shell/dom.js";
import { changeBp, fixed } from "../shell/format.js";
import { change, curveMarks, isCurrent, table } from "../shell/parts.js";
import { viewOf } from "./curve.js";
import { BAND_STDERRS } from "./curve_figure.js";
import { seriesLink } from "./series.js";

// Each with its series and its weights. They are of quoted rates in every view, as a desk means them.
const SPREADS = {
  "2s10s": ["10Y-2Y", { "2Y": -1, "10Y": 1 }],
  "5s30s": ["30Y-5Y", { "5Y": -1, "30Y": 1 }],
  "2s5s10s": ["2Y/5Y/10Y", { "2Y": -1, "5Y": 2, "10Y": -1 }],
};

export function ratesPanel() {
  const element = h("section", { class: "panel rates" });

  function draw({ curve, other, tenors }) {
    const view = viewOf(curve);
    const rate = (drawn, tenor) => drawn?.rates_pct[view.name][tenors[tenor]];
    const moved = (tenor) => changeBp(rate(curve, tenor), rate(other, tenor));
    const rows = Object.entries(tenors).map(([tenor, i]) => [
      view.own ? seriesLink(tenor, tenor) : tenor,
      fixed(rate(curve, tenor), 3),
      change(moved(tenor)),
      h("span", { class: "soft" }, fixed(view.own ? BAND_STDERRS * curve.stderr_bp[i] : null, 1)),
    ]);
    const spreadBp = (drawn, weights) =>
      Object.entries(weights).reduce(
        (sum, [tenor, weight]) =>
          sum + 100 * weight * (drawn?.rates_pct.quoted[tenors[tenor]] ?? NaN),
        0,
      );
    const spreads = Object.entries(SPREADS)
      .filter(([, [, weights]]) => Object.keys(weights).every((tenor) => tenor in tenors))
      .map(([name, [series, weights]]) => [
        seriesLink(name, series),
        fixed(spreadBp(curve, weights), 1),
        change(spreadBp(curve, weights) - spreadBp(other, weights)),
        "",
      ]);
    patch(
      element,
      h(
        "header",
        {},
        h("h2", {}, `${view.choices[view.name]} rates`),
        !isCurrent(curve) && h("div", { class: "row" }, curveMarks(curve)),
      ),
      table(["Tenor", "%", "Δ bp", "± bp"], rows),
      spreads.length > 0 && table(["As quoted", "bp", "Δ bp", ""], spreads),
    );
  }

  return { element, draw };
}
