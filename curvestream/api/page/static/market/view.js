// One market: asks for what the address names, and hands the answers to the panels.
import { address, chosen } from "../shell/address.js";
import { h, patch } from "../shell/dom.js";
import { follow } from "../shell/events.js";
import { capital } from "../shell/format.js";
import { LOOKBACKS, notice, waiting } from "../shell/parts.js";
import { repeat, Source } from "../shell/source.js";
import { alertsPanel } from "./alerts.js";
import { bondsPanel } from "./bonds.js";
import { curvePanel } from "./curve.js";
import { forecastPanel } from "./forecast.js";
import { heading, tabs } from "./heading.js";
import { historyPanel } from "./history.js";
import { movesPanel } from "./moves.js";
import { ratesPanel } from "./rates.js";
import { seriesPanel } from "./series.js";

// Refresh on a timer too: a market that has stopped sends no event, but its age still grows.
const AGEING_MS = 30_000;
// A live curve is checked more often, because no event says that it is stale if no worker runs.
const LIVE_CHECK_MS = 3000;
// A backfill sends a message for every day, and needs the server more than the page does.
const BACKFILL_GAP_MS = 5000;

export function marketView(market, signal) {
  const day = new Source("page/day", drawDay, signal);
  const alerts = new Source("page/alerts", drawAlerts, signal);
  const head = heading(market, signal);
  const [forecast, history] = [forecastPanel(market, signal), historyPanel(market, signal)];
  const [series, moves] = [seriesPanel(market, signal), movesPanel(market, signal)];
  const ofDay = [curvePanel(signal), ratesPanel(), bondsPanel()];
  const alertList = alertsPanel();
  const panels = [...ofDay, alertList, series, moves, history, forecast];
  const grid = h(
    "div",
    { class: "market" },
    panels.map((panel) => panel.element),
  );
  const instead = h("div");

  follow(market, heard, signal);
  repeat(AGEING_MS, () => day.refresh(), signal);
  repeat(LIVE_CHECK_MS, () => mayGoStale(day.data?.about) && day.refresh(LIVE_CHECK_MS), signal);

  function heard(message) {
    if (message?.status !== "provisional") {
      const gapMs = message?.historical ? BACKFILL_GAP_MS : 0;
      for (const part of [day, alerts, series, moves, history, forecast]) part.refresh(gapMs);
    } else if (message.date > address().date) {
      day.refresh(AGEING_MS); // ticks change nothing on an earlier day but the market's freshness
    } else {
      day.refresh(); // filters and detectors move at the close alone
      for (const part of [series, moves]) part.ticked();
    }
  }

  function drawDay() {
    const { data, failure } = day;
    // While another day loads, the last one stays, with its own date on it.
    if (!data && !failure && !grid.hidden) return;
    head.draw(data);
    grid.hidden = !data?.curve;
    patch(instead, grid.hidden && emptyNotice(day));
    if (grid.hidden) return;
    for (const panel of ofDay) panel.draw(data);
    for (const panel of [moves, forecast]) panel.ask(data);
    drawAlerts();
  }

  function drawAlerts() {
    const alert = alerts.data?.find(({ id }) => id === address().alert);
    const open = alerts.data?.filter((one) => one.open).length;
    document.title = `${open ? `(${open}) ` : ""}${market} · curvestream`;
    alertList.draw(alerts, alert, day.data);
    if (!day.data?.curve) return;
    series.ask(day.data, alerts.data, alert);
    history.ask(day.data.about, alerts.data, alert);
  }

  function update() {
    const { date, against } = address();
    day.ask({ market, date, against, lookback: chosen("lookback", LOOKBACKS) });
    alerts.ask({ market });
    drawDay();
  }

  grid.hidden = true;
  const parts = [head.element, tabs(market), alertList.detail, instead, grid];
  return { element: h("div", { class: "stack" }, parts), update };
}

const mayGoStale = (about) => about?.status === "open" && about.quoted_at && !about.stale;

function emptyNotice(source) {
  const { data, failure } = source;
  const say = (text) => h("p", {}, text);
  if (failure?.status === 404) {
    const back = h("a", { class: "button", href: "#" }, "All markets");
    return notice("No such market", say(capital(failure.message.replace(/^market: /, ""))), back);
  }
  if (!data) return waiting(source);
  const { first_date: first, status } = data.about;
  if (!first) return notice("No quotes yet", say("The curve appears here with the first quote."));
  if (address().date < first)
    return notice("No curve that early", say(`The first is of ${first}.`));
  if (status === "failed") return notice("Computing failed", say("The server's log says why."));
  return notice("No curve yet", say("The quotes are stored, and their curves are being computed."));
}
