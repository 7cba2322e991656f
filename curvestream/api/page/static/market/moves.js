// The change at each tenor on each of the last days, as a heat map.
import { changing } from "../shell/address.js";
import { marketRoute } from "../shell/api.js";
import { h, patch } from "../shell/dom.js";
import { addDays, changeBp } from "../shell/format.js";
import { heatMap } from "../shell/heat.js";
import { doubts, waiting } from "../shell/parts.js";
import { Source } from "../shell/source.js";

const CALENDAR_DAYS = 14;
const TICKING_GAP_MS = 10_000;

export function movesPanel(market, signal) {
  const source = new Source(marketRoute(market, "series"), draw, signal);
  const body = h("div");
  const title = h(
    "div",
    { class: "row" },
    h("h2", {}, "Daily changes"),
    h("span", { class: "soft" }, "in bp, as quoted"),
  );

  function ask({ curve: { date }, tenors }) {
    source.ask({
      series: Object.keys(tenors).join(),
      from: addDays(date, -CALENDAR_DAYS),
      to: date,
    });
    draw();
  }

  function draw() {
    const { data: days, failure } = source;
    if (!days) return (failure || !body.hasChildNodes()) && patch(body, waiting(source));
    if (days.length < 2)
      return patch(body, h("p", { class: "empty" }, "No earlier day in the last two weeks."));
    const tenors = Object.keys(days[0]).filter((name) => name !== "date");
    const row = (day, i) => [
      h("a", changing({ date: day.date, against: null, alert: null }), day.date),
      tenors.map((tenor) => changeBp(day[tenor], days[i][tenor])),
    ];
    patch(body, heatMap("Day", tenors, days.slice(1).map(row).reverse()), doubts(source.notes));
  }

  return {
    element: h("section", { class: "panel moves" }, h("header", {}, title), body),
    ask,
    refresh: (gapMs) => source.refresh(gapMs),
    ticked: () => source.refresh(TICKING_GAP_MS),
  };
}
