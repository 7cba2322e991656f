// Says whether the figures are current. Old ones must never pass for live.
import { clock } from "./format.js";

const pill = document.querySelector("#connection");
const banner = document.querySelector("#outage");

const failures = new Map();
let since = null;
let manner = null;

/** How updates arrive while nothing fails: "Connected", "Polling", or null for not at all. */
export function showConnection(how) {
  manner = how;
  draw();
}

/** Note that a source fails, or with null that it no longer does. */
export function reportOutage(source, failure) {
  if (failure) failures.set(source, failure);
  else failures.delete(source);
  since = failures.size ? (since ?? new Date()) : null;
  draw();
}

function draw() {
  const [failure] = failures.values();
  const state = failure ? "Offline" : manner;
  pill.hidden = !state;
  pill.textContent = state;
  pill.dataset.tone = { Connected: "good", Offline: "bad" }[state] ?? "warn";
  banner.hidden = !failure;
  const text = failure && `Not updated since ${clock(since)}: ${failure.message}. Retrying.`;
  if (banner.textContent !== text) banner.textContent = text ?? "";
}
