// A market's rules: those that it has, when each last fired, and a form for another.
import { link } from "../shell/address.js";
import { marketRoute } from "../shell/api.js";
import { ask } from "../shell/dialog.js";
import { h, patch } from "../shell/dom.js";
import { follow } from "../shell/events.js";
import { field, marketList, select } from "../shell/fields.js";
import { alertItem, panel, waiting } from "../shell/parts.js";
import { Source } from "../shell/source.js";
import { action, Actions, write } from "../shell/writing.js";
import { marketTitle, tabs } from "./heading.js";

const CONDITIONS = {
  above_pct: "rises above (%)",
  below_pct: "falls below (%)",
  move_bp: "moves in a day by (bp)",
};
const MOST_ALERTS = 20;

export function rulesView(market, signal) {
  const route = marketRoute(market, "rules");
  const [rules, alerts] = [route, "page/alerts"].map((from) => new Source(from, draw, signal));
  const markets = marketList(draw, signal);
  const actions = new Actions(() => rules.refresh());
  const [title, list, fired] = [h("div"), h("div"), h("div")];
  const form = h(
    "form",
    { class: "panel form" },
    h("h2", {}, "New rule"),
    field("Name", h("input", { name: "name", required: true, maxlength: 100 })),
    field(
      "Series",
      h("input", { name: "watch", required: true }),
      "10Y, 10Y-2Y, 2Y/5Y/10Y or 5Y5Y",
    ),
    field("When it", select("condition", "When it", CONDITIONS)),
    field(
      "Value",
      h("input", { name: "value", type: "number", step: "any", required: true }),
      "A spread's level is in percent too: 0.25 is 25 bp.",
    ),
    h("button", { class: "primary" }, "Add the rule"),
  );

  actions.listen(list, { remove });
  actions.submit(form, add);
  follow(market, () => alerts.refresh(), signal, ["alert"]);

  async function add(typed) {
    const [name, watch, limit, value] = ["name", "watch", "condition", "value"].map((key) =>
      typed.get(key),
    );
    const taken = rules.data?.find((rule) => rule.name === name);
    const old =
      taken && h("p", { class: "soft" }, `It now alerts when ${taken.watch} ${condition(taken)}.`);
    if (taken && !(await ask(`Replace “${name}”?`, "Replace", old))) return null;
    await write("POST", route, { body: { name, watch, [limit]: Number(value) } });
    form.reset();
    return `Added “${name}”.`;
  }

  async function remove(name) {
    const effect = h("p", { class: "soft" }, "The alerts that it has raised stay.");
    if (!(await ask(`Remove “${name}”?`, "Remove", effect))) return null;
    await write("DELETE", `${route}/${encodeURIComponent(name)}`);
    return `Removed “${name}”.`;
  }

  function draw() {
    document.title = `Rules · ${market} · curvestream`;
    patch(
      title,
      marketTitle(
        market,
        markets.data?.find((row) => row.market === market),
      ),
    );
    const items = rules.data?.length
      ? h("ul", { class: "entries" }, rules.data.map(item))
      : h(
          "p",
          { class: "empty" },
          "No rule yet. A rule alerts you to a level or a move of your choosing.",
        );
    patch(
      list,
      panel(
        "rules",
        "Rules",
        "checked on the live curve and at the close",
        rules.data ? items : waiting(rules),
      ),
    );
    const raised = alerts.data?.filter(({ kind }) => kind === "rule").slice(0, MOST_ALERTS) ?? [];
    const shown = h(
      "ul",
      { class: "alerts" },
      raised.map((alert) => alertItem(alert, {})),
    );
    patch(fired, raised.length > 0 && panel("fired", "Their alerts", null, shown));
  }

  function item(rule) {
    const watched = h(
      "a",
      { class: "link", href: link({ market, series: rule.watch }) },
      rule.watch,
    );
    return h(
      "li",
      { class: "row apart" },
      h(
        "div",
        {},
        h("b", {}, rule.name),
        h("p", { class: "soft" }, watched, ` ${condition(rule)}`),
      ),
      action("Remove", "remove", rule.name, `Remove ${rule.name}`),
    );
  }

  function update() {
    rules.ask({});
    alerts.ask({ market });
    draw();
  }

  const body = h("div", { class: "with-form" }, h("div", { class: "stack" }, list, fired), form);
  return {
    element: h("div", { class: "stack" }, title, tabs(market, "rules"), actions.element, body),
    update,
  };
}

function condition({ above_pct: above, below_pct: below, move_bp: move }) {
  if (move) return `moves ${move} bp from the last close`;
  return typeof above === "number" ? `rises above ${above}%` : `falls below ${below}%`;
}
