// The viewer's token: kept for this tab, or if they ask, on this device.
import { h } from "./dom.js";
import { recall, remember } from "./memory.js";

let current = recall("sessionStorage", "token") ?? recall("localStorage", "token");

export const token = () => current;

// No token has other characters, and a header could not carry them.
export const typedToken = (text) => text.trim().replace(/[^ -~]/g, "?");

export function keepToken(text, onDevice) {
  current = typedToken(text);
  remember(onDevice ? "localStorage" : "sessionStorage", "token", current);
}

export function forgetToken() {
  current = null;
  for (const store of ["sessionStorage", "localStorage"]) remember(store, "token", null);
}

export function tokenForm(refused, given) {
  document.title = "Token · curvestream";
  const field = h("input", { type: "password", autocomplete: "current-password", required: true });
  const onDevice = h("input", { type: "checkbox" });
  const element = h(
    "form",
    { class: "panel notice token" },
    h("h1", {}, "This server needs a token"),
    h("p", {}, "The read token is enough. Whoever runs the server has it."),
    refused && h("p", { class: "problem", role: "alert" }, "That token was not accepted."),
    h("label", { class: "stacked" }, "Token", field),
    h("label", {}, onDevice, "Remember it on this device"),
    h("button", { class: "primary" }, "Show the markets"),
  );
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    keepToken(field.value, onDevice.checked);
    given();
  });
  return { element, update: () => field.focus() };
}
