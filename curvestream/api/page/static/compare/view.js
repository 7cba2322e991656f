// Curves of any markets and days, side by side. The address holds them as m1, d1, m2, d2 and so on.
import { address, chosen, go } from "../shell/address.js";
import { showConnection } from "../shell/connection.js";
import { h, patch } from "../shell/dom.js";
import { marketList, offerMarkets } from "../shell/fields.js";
import { curveMarks, isCurrent, notice, pageTitle, pill, switcher, waiting } from "../shell/parts.js";
import { repeat, Source } from "../shell/source.js";
import { Chart, LINE_COLOURS } from "../market/plot.js";
import { comparedFigure, comparedTable, VIEWS } from "./figures.js";

const POLL_MS = 5000;
const AT_FIRST = 3;

export function compareView(signal) {
  const markets = marketList(update, signal);
  const slots = LINE_COLOURS.map(slot);
  const chart = new Chart("The curves side by side", signal);
  const [views, figures, instead] = [h("div"), h("section", { class: "panel" }), h("div")];
  const add = h("button", { type: "button", class: "button" }, "Add a curve");
  const choices = h(
    "section",
    { class: "panel choices" },
    slots.map((one) => one.element),
    add,
  );
  const drawing = h(
    "section",
    { class: "panel curve" },
    h("header", {}, h("h2", {}, "Curves"), views),
    chart.element,
  );
  const body = h(
    "div",
    { class: "stack" },
    choices,
    h("div", { class: "compared" }, drawing, figures),
  );

  const quoted = () => markets.data?.filter((row) => row.last_date) ?? [];
  const refresh = () => wanted().forEach(({ date }, i) => date || slots[i].source.refresh());
  repeat(POLL_MS, refresh, signal);
  add.addEventListener("click", () => {
    const unused = quoted().find((row) => wanted().every(({ market }) => market !== row.market));
    keep([...wanted(), { market: (unused ?? wanted().at(-1)).market }]);
  });

  function wanted() {
    const named = slots.map((_, i) => ({
      market: address()[`m${i + 1}`],
      date: address()[`d${i + 1}`],
    }));
    const some = named.filter(({ market }) => market);
    return some.length
      ? some
      : quoted()
          .slice(0, AT_FIRST)
          .map(({ market }) => ({ market }));
  }

  function keep(curves) {
    const keys = slots.flatMap((_, i) => [
      [`m${i + 1}`, curves[i]?.market],
      [`d${i + 1}`, curves[i]?.date],
    ]);
    go(Object.fromEntries(keys));
  }

  function slot(colour, i) {
    const market = h("select", { "aria-label": `Market ${i + 1}` });
    const date = h("input", {
      type: "date",
      min: "1900-01-01",
      "aria-label": `Day ${i + 1}`,
      title: "Empty for the latest",
    });
    const remove = h(
      "button",
      { type: "button", class: "plain", "aria-label": `Remove curve ${i + 1}` },
      "✕",
    );
    const state = h("div", { class: "row note" });
    const controls = h(
      "div",
      { class: "row" },
      h("i", { class: `key ${colour}` }),
      market,
      date,
      remove,
    );
    const changed = () =>
      date.validity.valid && keep(wanted().with(i, { market: market.value, date: date.value }));
    market.addEventListener("change", changed);
    date.addEventListener("change", changed);
    remove.addEventListener("click", () => keep(wanted().toSpliced(i, 1)));
    const source = new Source("page/day", draw, signal);
    return { element: h("div", {}, controls, state), colour, source, market, date, remove, state };
  }

  function draw() {
    const curves = wanted();
    body.hidden = !curves.length;
    patch(instead, body.hidden && (markets.data ? notice("No quotes yet") : waiting(markets)));
    const used = slots.slice(0, curves.length);
    used.forEach(({ state, source }, i) => patch(state, stateOf(source, curves[i].date)));
    const view = chosen("view", VIEWS);
    patch(views, switcher("View", "view", VIEWS, view));
    if (used.some(({ source }) => !source.data && !source.failure)) return;
    showConnection("Connected");
    const days = used
      .filter(({ source }) => source.data?.curve)
      .map(({ source, colour }) => ({ ...source.data, colour }));
    if (days.length) chart.draw(...comparedFigure(days, view));
    else chart.say(h("p", { class: "empty" }, "No curve to draw."));
    patch(figures, days.length > 0 && comparedTable(days, view));
  }

  function update() {
    document.title = "Compare · curvestream";
    const curves = wanted();
    slots.forEach(({ element, source, market, date, remove }, i) => {
      element.hidden = !curves[i];
      if (element.hidden) return;
      offerMarkets(market, quoted(), null, curves[i].market);
      if (document.activeElement !== date) date.value = curves[i].date ?? "";
      remove.hidden = curves.length === 1;
      source.ask(curves[i]);
    });
    add.hidden = curves.length === slots.length;
    draw();
  }

  const title = pageTitle(
    "Compare",
    "Any markets on any days. With no day, a curve is the latest.",
  );
  return { element: h("div", { class: "stack" }, title, instead, body), update };
}

function stateOf({ data, failure }, asked) {
  if (!data) return failure ? h("span", { class: "problem" }, failure.message) : "Loading…";
  const { curve, about } = data;
  if (!curve)
    return h(
      "span",
      { class: "problem" },
      about.first_date ? `Its first day is ${about.first_date}.` : "No quotes yet.",
    );
  return [
    asked && asked !== curve.date
      ? pill(`No curve that day: ${curve.date} is shown`, "warn")
      : curve.date,
    h("span", {}, curve.quoting),
    curve.status === "provisional" && pill("Provisional", isCurrent(curve) && "good"),
    curveMarks(curve),
  ];
}
