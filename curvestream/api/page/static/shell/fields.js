// Labelled inputs, and the list of markets to choose from.
import { h, patch } from "./dom.js";
import { Source } from "./source.js";

export const field = (label, control, hint) =>
  h("div", { class: "field" }, h("label", {}, label, control), hint && h("small", {}, hint));

export const tick = (label, attributes) =>
  h("label", { class: "tick" }, h("input", { type: "checkbox", ...attributes }), label);

/** `choices` is a list of values with their labels. */
export const options = (choices) =>
  choices.map(([value, text]) => Object.assign(h("option", {}, text), { value }));

export const select = (name, label, choices) =>
  h("select", { name, "aria-label": label }, options(Object.entries(choices)));

/** The rows of /v1/markets, loaded once. */
export function marketList(changed, signal) {
  const source = new Source("markets", changed, signal);
  source.ask({});
  return source;
}

/** Offer those markets, after an empty choice called `none`, and choose `value`. */
export function offerMarkets(control, rows, none, value = control.value) {
  const names = (rows ?? []).map((row) => row.market);
  if (value && !names.includes(value)) names.push(value);
  patch(control, options([...(none ? [["", none]] : []), ...names.map((name) => [name, name])]));
  control.value = value;
}
