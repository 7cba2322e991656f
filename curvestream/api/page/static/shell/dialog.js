// A question that must be answered before anything else is done.
import { h } from "./dom.js";

/** Resolves to true if the viewer presses the button called `verb`, and else to false. */
export function ask(title, verb, ...lines) {
  const cancel = h("button", { type: "button", class: "button" }, "Cancel");
  const buttons = h("div", { class: "row end" }, cancel, h("button", { class: "primary" }, verb));
  const form = h("form", { class: "stack" }, h("h2", {}, title), lines, buttons);
  const dialog = document.body.appendChild(
    h("dialog", { class: "panel", "aria-label": title }, form),
  );
  cancel.addEventListener("click", () => dialog.close());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    dialog.close("yes");
  });
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    }),
  );
}
