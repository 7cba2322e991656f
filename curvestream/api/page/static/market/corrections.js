// Confirming and undoing, each after a question. Both resolve to a sentence about the outcome.
import { marketRoute } from "../shell/api.js";
import { ask } from "../shell/dialog.js";
import { h } from "../shell/dom.js";
import { count } from "../shell/format.js";
import { write } from "../shell/writing.js";

const say = (text) => h("p", { class: "soft" }, text);
const later = ({ status }) => (status === "queued" ? " The curves will follow." : "");

/** With no `instrument`, all that was set aside that day. */
export async function confirm({ market, date, instrument }) {
  const title = `Confirm ${instrument ?? "every quote that was set aside"} on ${date}?`;
  const effect =
    "It then counts as true. The day's curve and all after it are computed again, which may raise alerts. You can undo this under Loads.";
  if (!(await ask(title, "Confirm", say(effect)))) return null;
  const done = await write("POST", marketRoute(market, "confirm"), {
    values: { date, at: instrument },
  });
  return `Confirmed ${count(done.quotes, "quote")} of ${date}.${later(done)}`;
}

export async function undo({ load, what }) {
  const effect =
    "Its days go back to what they were without it, in every market that it reached. Quotes that others have sent since are left.";
  if (!(await ask(`Undo “${what}”?`, "Undo", say(effect)))) return null;
  const done = await write("POST", `loads/${encodeURIComponent(load)}/undo`);
  const left = done.left
    ? ` Left as others have sent them since: ${count(done.left, "quote")}.`
    : "";
  const lost = done.lost_days
    ? ` The ticks of ${count(done.lost_days, "day")} had expired, so every source's are lost there.`
    : "";
  return `Undid “${what}”: ${count(done.quotes, "quote")} on ${count(done.days, "day")}.${left}${lost}${later(done)}`;
}
