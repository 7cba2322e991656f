// The change of every market at every tenor, as a heat map.
import { link } from "../shell/address.js";
import { h } from "../shell/dom.js";
import { tenorYears } from "../shell/format.js";
import { heatMap } from "../shell/heat.js";
import { curveMarks, panel, quality } from "../shell/parts.js";

export function changesPanel(cards) {
  const compared = cards.filter(({ sketch }) => sketch?.before_date);
  const tenors = [...new Set(compared.flatMap(({ sketch }) => Object.keys(sketch.changes_bp)))];
  tenors.sort((one, other) => tenorYears(one) - tenorYears(other));
  const row = ({ about: { market, stale }, sketch }) => [
    [
      h("a", { href: link({ market, against: sketch.before_date }) }, market),
      curveMarks({ ...sketch, stale }),
      sketch.quality === "ok" && quality(sketch.before_quality, "Was "),
      h("small", {}, `${sketch.before_date} to ${sketch.date}`),
    ],
    tenors.map((tenor) => sketch.changes_bp[tenor] ?? null),
  ];
  const body = compared.length
    ? heatMap("Market", tenors, compared.map(row))
    : h("p", { class: "empty" }, "No market has a curve from that long before.");
  return panel("changes", "Changes", "in bp, as each market is quoted", body);
}
