// Several curves as a chart, and as a table of rates with each one's spread to the first.
import { h } from "../shell/dom.js";
import { changeBp, fixed, percent, tenorYears, term } from "../shell/format.js";
import { change, table } from "../shell/parts.js";
import { across, axis, caption, label, line, maturityAxis } from "../market/plot.js";

export const VIEWS = { quoted: "As quoted", zero: "Zero", forward: "Forward" };

const MEANINGS = {
  quoted: "Rate as quoted",
  zero: "Zero rate, continuous",
  forward: "Instantaneous forward rate",
};

const allTenors = (days) =>
  [...new Set(days.flatMap((day) => Object.keys(day.tenors)))].sort(
    (one, other) => tenorYears(one) - tenorYears(other),
  );

export function comparedFigure(days, view) {
  const data = days.map(({ about, curve, years, colour }) => {
    const rates = curve.rates_pct[view];
    const name = `${about.market} ${curve.date}`;
    const hovertext = years.map((maturity, i) =>
      label(name, `${term(maturity)}  ${percent(rates[i])}`),
    );
    return line(across(years), rates, colour, {}, { name: label(name), hovertext });
  });
  const ticks = Object.fromEntries(allTenors(days).map((tenor) => [tenor, tenorYears(tenor)]));
  const xaxis = maturityAxis(
    ticks,
    days.flatMap((day) => day.years),
  );
  return [data, { xaxis, yaxis: axis({}), annotations: [caption(`${MEANINGS[view]}, %`, 1)] }];
}

export function comparedTable(days, view) {
  const rate = ({ curve, tenors }, tenor) => curve.rates_pct[view][tenors[tenor]];
  const heading = ({ about, curve, colour }) => [
    h("div", {}, h("i", { class: `key ${colour}` }), about.market),
    curve.date,
  ];
  const cell = (tenor) => (day, i) => [
    fixed(rate(day, tenor), 3),
    i > 0 &&
      h("small", { class: "spread" }, change(changeBp(rate(day, tenor), rate(days[0], tenor)))),
  ];
  const rows = allTenors(days).map((tenor) => [tenor, ...days.map(cell(tenor))]);
  const mixed = view === "quoted" && new Set(days.map(({ curve }) => curve.quoting)).size > 1;
  return [
    h(
      "header",
      {},
      h(
        "div",
        { class: "row" },
        h("h2", {}, "Rates"),
        h("span", { class: "soft" }, "in %, and bp above the first"),
      ),
    ),
    h("div", { class: "scrolls" }, table(["Tenor", ...days.map(heading)], rows)),
    mixed &&
      h(
        "p",
        { class: "note" },
        "These are quoted in different conventions. Zero compounds them all alike.",
      ),
  ];
}
