// Webhooks: who gets which alerts, what was delivered to them, and a test.
import { address, changing } from "../shell/address.js";
import { Failure } from "../shell/api.js";
import { ask } from "../shell/dialog.js";
import { h, patch } from "../shell/dom.js";
import { field, marketList, offerMarkets, select, tick } from "../shell/fields.js";
import { capital, localTime } from "../shell/format.js";
import { KINDS, kindName, notice, pageTitle, panel, pill, table, waiting } from "../shell/parts.js";
import { repeat, Source } from "../shell/source.js";
import { action, Actions, write } from "../shell/writing.js";

const POLL_MS = 5000;
const MOST_DELIVERIES = 20;
const FORMATS = { json: "The alert as JSON", text: "Text, for Slack or Teams" };
const TONES = { delivered: "good", failed: "bad", pending: "warn" };

export function subscriptionsView(signal) {
  const listed = new Source("subscriptions", draw, signal);
  const markets = marketList(() => offerMarkets(market, markets.data, "Every market"), signal);
  const market = h("select", { name: "market", "aria-label": "Market" });
  const actions = new Actions(refresh);
  const [list, locked] = [h("div", { class: "stack" }), h("div")];
  const kinds = KINDS.map((kind) => tick(kindName(kind), { name: "kind", value: kind }));
  const form = h(
    "form",
    { class: "panel form" },
    h("h2", {}, "New subscription"),
    field(
      "Address",
      h("input", { name: "url", type: "url", required: true, placeholder: "https://" }),
    ),
    field("Market", market),
    h("fieldset", {}, h("legend", {}, "Kinds: tick none for all"), kinds),
    field("Body", select("format", "Body", FORMATS)),
    h("button", { class: "primary" }, "Subscribe"),
  );
  const body = h("div", { class: "with-form" }, list, form);
  let opened = null; // the subscription whose deliveries are on show

  const title = pageTitle(
    "Subscriptions",
    "Alerts are posted to these addresses as they are raised.",
  );
  const element = h("div", { class: "stack" }, title, actions.element, locked, body);
  repeat(POLL_MS, () => listed.failure || refresh(), signal);
  actions.listen(element, {
    test,
    remove,
    unlock: () => write("GET", "subscriptions").then(() => null),
  });
  actions.submit(form, subscribe);

  function refresh() {
    listed.refresh();
    opened?.source.refresh();
  }

  async function subscribe(typed) {
    const some = (key) => (typed.get(key) ? typed.getAll(key) : null);
    const wanted = {
      url: typed.get("url"),
      markets: some("market"),
      kinds: some("kind"),
      format: typed.get("format"),
    };
    const { secret } = await write("POST", "subscriptions", { body: wanted });
    form.reset();
    return [
      "Subscribed. This secret verifies the signatures, and is shown only once:",
      h("code", {}, secret),
    ];
  }

  function draw() {
    const { data, failure } = listed;
    body.hidden = !data;
    if (failure?.status === 403) {
      const why = h(
        "p",
        {},
        "A webhook's address is often a secret, so the read token does not show it.",
      );
      return patch(
        locked,
        notice("This needs the write token", why, action("Give the write token", "unlock")),
      );
    }
    patch(locked, !data && waiting(listed));
    if (!data) return;
    const items = data.length
      ? h(
          "ul",
          { class: "entries" },
          data.map((one) => item(one, one.id === opened?.id && opened.source)),
        )
      : h("p", { class: "empty" }, "Nobody is subscribed.");
    patch(list, panel("subscriptions", "Addresses", null, items));
  }

  function update() {
    document.title = "Subscriptions · curvestream";
    const { deliveries: id } = address();
    if (id !== opened?.id) {
      opened?.life.abort();
      const life = new AbortController();
      const source =
        id && new Source(`${route(id)}/deliveries`, draw, AbortSignal.any([signal, life.signal]));
      opened = id ? { id, life, source } : null;
      opened?.source.ask({ limit: MOST_DELIVERIES });
    }
    listed.ask({});
    draw();
  }

  return { element, update };
}

const route = (id) => `subscriptions/${encodeURIComponent(id)}`;

async function test(id) {
  const { status, response_status: answer, error } = await write("POST", `${route(id)}/test`);
  if (status !== "delivered")
    throw new Failure(`the test failed: ${error ?? `the receiver answered ${answer}`}`);
  return `The test was delivered: the receiver answered ${answer}.`;
}

async function remove({ id, url }) {
  const effect = h(
    "p",
    { class: "soft" },
    `${url} gets no more alerts, not even those that are waiting.`,
  );
  if (!(await ask("Remove this subscription?", "Remove", effect))) return null;
  await write("DELETE", route(id));
  return "The subscription is removed.";
}

function item({ id, url, markets, kinds, format, status, pending }, deliveries) {
  const facts = [
    markets?.join(", ") ?? "Every market",
    kinds?.map(kindName).join(", ") ?? "every kind",
    format,
  ];
  const about = h(
    "div",
    {},
    h(
      "div",
      { class: "row" },
      h("b", {}, url),
      status === "gone" && pill("Gone", "bad", "It answered 410"),
      pending > 0 && pill(`${pending} waiting`, "warn"),
    ),
    h("p", { class: "note" }, facts.join(" · ")),
  );
  const toggle = {
    class: "button",
    ...changing({ deliveries: deliveries ? null : id }),
    "aria-expanded": Boolean(deliveries),
  };
  const buttons = [
    h("a", toggle, "Deliveries"),
    action("Send a test", "test", id),
    action("Remove", "remove", { id, url }),
  ];
  return h(
    "li",
    {},
    h("div", { class: "row apart" }, about, h("div", { class: "row" }, buttons)),
    deliveries && (deliveries.data ? deliveryTable(deliveries.data) : waiting(deliveries)),
  );
}

function deliveryTable(deliveries) {
  if (!deliveries.length) return h("p", { class: "empty" }, "Nothing has been sent yet.");
  const row = ({
    created_at: at,
    event,
    market,
    kind,
    status,
    attempts,
    response_status: answer,
    error,
  }) => [
    localTime(at),
    event === "test" ? "Test" : `${market}: ${kindName(kind)}, ${event}`,
    pill(capital(status), TONES[status]),
    attempts,
    error ?? answer ?? "–",
  ];
  return h(
    "div",
    { class: "scrolls" },
    table(["Time", "What", "Status", "Attempts", "Answer"], deliveries.map(row)),
  );
}
