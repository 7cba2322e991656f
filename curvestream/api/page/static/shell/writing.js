// Requests that need the write token, and the buttons and forms that send them.
import { query } from "./address.js";
import { Failure, request } from "./api.js";
import { ask } from "./dialog.js";
import { h, patch } from "./dom.js";
import { capital } from "./format.js";
import { keepToken, token, typedToken } from "./token.js";

/**
 * The answer to a request whose `body` is a file, or anything to be sent as JSON. If the viewer's
 * token only reads, they are asked for the other, which is kept for this tab once it has worked.
 */
export async function write(method, route, { values = {}, body, signal } = {}) {
  const isFile = body instanceof Blob;
  const options = {
    method,
    body: isFile ? body : body && JSON.stringify(body),
    headers: body && { "Content-Type": isFile ? "application/octet-stream" : "application/json" },
  };
  for (let typed; ;) {
    try {
      const response = await request(`v1/${route}?${query(values)}`, signal, options, typed);
      if (typed) keepToken(typed, false);
      return response.status === 204 ? null : await response.json();
    } catch (failure) {
      const refused = failure.status === 403 || (typed && failure.status === 401);
      if (refused && token()) typed = await askForToken(Boolean(typed));
      else {
        // The token passed, and the request itself was refused.
        if (typed && failure.status) keepToken(typed, false);
        throw failure;
      }
    }
  }
}

async function askForToken(again) {
  const field = h("input", { type: "password", autocomplete: "off", required: true });
  const given = await ask(
    "This needs the write token",
    "Continue",
    h("p", { class: "soft" }, "Yours only reads. The write token is kept until this tab closes."),
    again && h("p", { class: "problem", role: "alert" }, "That is not the write token."),
    h("label", { class: "field" }, "Write token", field),
  );
  if (!given) throw new Failure("nothing was done: it needs the write token", 403);
  return typedToken(field.value);
}

/** A button for `Actions.listen`. It holds no listener, so `patch` may reuse it. */
export const action = (text, name, argument, label) =>
  h(
    "button",
    {
      type: "button",
      class: "button",
      "aria-label": label,
      "data-action": JSON.stringify([name, argument]),
    },
    text,
  );

/** Runs one piece of work at a time, and shows in `element` what it returns or why it failed. */
export class Actions {
  element = h("div", { class: "outcome", role: "status" });
  #busy = false;
  #after;

  constructor(after = () => {}) {
    this.#after = after;
  }

  /** `handlers` maps the names of the buttons within `parent` to functions. */
  listen(parent, handlers) {
    parent.addEventListener("click", ({ target }) => {
      const [name, argument] = JSON.parse(target.closest("[data-action]")?.dataset.action ?? "[]");
      if (name in handlers) this.run(() => handlers[name](argument));
    });
  }

  submit(form, handler) {
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.run(() => handler(new FormData(form)));
    });
  }

  async run(work) {
    if (this.#busy) return;
    this.#busy = true;
    this.#show(null, "Working…");
    try {
      this.#show("good", await work());
    } catch (failure) {
      if (!(failure instanceof Failure)) throw failure;
      this.#show("bad", capital(failure.message));
    } finally {
      this.#busy = false;
      this.#after();
    }
  }

  #show(tone, outcome) {
    patch(this.element, outcome && h("div", { class: "callout", "data-tone": tone }, outcome));
    if (tone && outcome) this.element.scrollIntoView({ block: "nearest" });
  }
}
