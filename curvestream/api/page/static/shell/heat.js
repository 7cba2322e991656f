// A table of changes, each coloured by its size.
import { h } from "./dom.js";
import { signed } from "./format.js";

const SHADES = 5;
// The darkest shade starts at one of these, so that colours hold still while quotes tick.
const SCALES_BP = [5, 10, 25, 50, 100, 250];

/** `rows` are pairs of a heading and its changes in bp, null where there is none. */
export function heatMap(corner, columns, rows) {
  const sizes = rows.flatMap(([, changes]) => changes.filter((bp) => bp !== null).map(Math.abs));
  const large = sizes.sort((one, other) => one - other)[Math.floor(0.9 * sizes.length)];
  const scale = SCALES_BP.find((bp) => bp >= large) ?? SCALES_BP.at(-1);
  const cell = (bp) => {
    const shade = Math.min(Math.round((SHADES * Math.abs(bp ?? 0).toFixed(1)) / scale), SHADES);
    const attributes = { class: bp > 0 ? "rose" : "fell", "data-shade": shade };
    return h("td", attributes, bp === null ? "" : signed(bp, Math.abs(bp) < 100 ? 1 : 0));
  };
  const head = [corner, ...columns].map((text) => h("th", { scope: "col" }, text));
  const row = ([name, changes]) => h("tr", {}, h("th", { scope: "row" }, name), changes.map(cell));
  const parts = [h("thead", {}, h("tr", {}, head)), h("tbody", {}, rows.map(row))];
  return h("div", { class: "scrolls" }, h("table", { class: "heat" }, parts));
}
