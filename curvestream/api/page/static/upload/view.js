// Loading a file: the server reads it as `ingest` would, and stores nothing until asked.
import { link } from "../shell/address.js";
import { h, patch } from "../shell/dom.js";
import { field, marketList, offerMarkets, select, tick } from "../shell/fields.js";
import { count } from "../shell/format.js";
import { pageTitle } from "../shell/parts.js";
import { action, Actions, write } from "../shell/writing.js";
import { undo } from "../market/corrections.js";
import { preview } from "./preview.js";

const UNITS = {
  "": "As the file shows",
  percent: "Percent: 4.25",
  decimal: "Decimal: 0.0425",
  bp: "Basis points: 425",
};
const ORDERS = { "": "As the file shows", dmy: "Day first", mdy: "Month first", ymd: "Year first" };
const MOST_LINKS = 5;
const MOST_BYTES = 256_000_000; // the server's limit: it hangs up on more, and a browser hides why

// Files that were dropped on another view, with the market that was on show.
let handed = null;

export function handOver(files, market) {
  handed = { files, market };
}

export function uploadView(signal) {
  const picker = h("input", { type: "file", "aria-label": "File" });
  const chosenName = h("b", {}, "Drop a file here, or choose one");
  const formats = h("span", { class: "soft" }, "CSV, Excel, Parquet or JSON Lines, also zipped");
  const market = h("select", { name: "market", "aria-label": "Market" });
  const markets = marketList(() => offerMarkets(market, markets.data, "As the file shows"), signal);
  const form = optionsForm(market);
  const result = h("div", { class: "stack" });
  const actions = new Actions();
  let [file, reading] = [null, new AbortController()];

  picker.addEventListener("change", () => {
    if (picker.files.length) take(picker.files[0]);
    picker.value = ""; // so that the same file can be chosen again once it is mended
  });
  form.addEventListener("change", read);
  form.addEventListener("submit", (event) => event.preventDefault());

  function take(given) {
    file = given;
    patch(chosenName, file.name);
    patch(actions.element);
    read();
  }

  function asked() {
    const typed = [...new FormData(form)].map(([key, text]) => [
      key,
      key === "column" || key === "where" ? text.split(/\r?\n/).map((line) => line.trim()) : text,
    ]);
    return { name: file.name, ...Object.fromEntries(typed) };
  }

  async function read() {
    if (!file) return;
    reading.abort();
    reading = new AbortController();
    const [own, values] = [AbortSignal.any([signal, reading.signal]), asked()];
    const refuse = (text) =>
      patch(result, h("div", { class: "callout lines", "data-tone": "bad", role: "alert" }, text));
    if (file.size > MOST_BYTES)
      return refuse(`${file.name} has over ${count(MOST_BYTES, "byte")}.`);
    patch(result, h("p", { class: "empty" }, "Reading…"));
    try {
      const summary = await write("POST", "loads", {
        values: { ...values, dry_run: true },
        body: file,
        signal: own,
      });
      // The button carries the options, so what is loaded is what was previewed.
      if (!own.aborted) patch(result, preview(summary, values));
    } catch (failure) {
      const hint = failure.status ? "" : ". If the file has changed, choose it again.";
      if (!own.aborted) refuse(failure.message + hint);
    }
  }

  async function load(values) {
    const done = await write("POST", "loads", { values, body: file });
    file = null;
    patch(chosenName, "Drop another file here, or choose one");
    patch(result);
    const later = done.status === "queued" ? " Its curves will follow." : "";
    const open = (market) => h("a", { class: "button", href: link({ market }) }, `Open ${market}`);
    const text = h("span", {}, `Loaded ${values.name}, as load ${done.load}.${later}`);
    const back = action("Undo", "undo", { load: done.load, what: values.name });
    const notes = done.notes.map((note) => h("p", { class: "soft" }, note));
    return [
      h("div", { class: "row" }, text, done.markets.slice(0, MOST_LINKS).map(open), back),
      notes,
    ];
  }

  function update() {
    document.title = "Load a file · curvestream";
    if (!handed) return;
    if (handed.market) offerMarkets(market, markets.data, "As the file shows", handed.market);
    const [first, ...others] = handed.files;
    take(first);
    const alone = `Only ${first.name} is read. To load several files together, zip them.`;
    if (others.length)
      patch(actions.element, h("div", { class: "callout", "data-tone": "warn" }, alone));
    handed = null;
  }

  const zone = h("label", { class: "panel drop" }, picker, chosenName, formats);
  const body = h(
    "div",
    { class: "with-form" },
    h("div", { class: "stack" }, zone, actions.element, result),
    form,
  );
  actions.listen(body, { load, undo });
  const title = pageTitle(
    "Load a file",
    "You see how it is understood before anything is stored, and can undo it after.",
  );
  return { element: h("div", { class: "stack" }, title, body), update };
}

/** The reader's errors name the flags of `ingest`, so each field shows its own. */
function optionsForm(market) {
  const flagged = (label, control, hint) => {
    control.ariaLabel = label;
    return field(
      h("span", {}, label, h("kbd", {}, `--${control.name.replace("_", "-")}`)),
      control,
      hint,
    );
  };
  const input = (name, type = "text") =>
    h("input", { name, type, step: type === "number" && "any" });
  const lines = (name, placeholder) => h("textarea", { name, placeholder, rows: 2 });
  const pair = (...fields) => h("div", { class: "two" }, fields);
  return h(
    "form",
    { class: "panel form", "aria-label": "How to read it" },
    h("h2", {}, "How to read it"),
    flagged("Market", market),
    pair(
      flagged("Unit", select("unit", "Unit", UNITS)),
      flagged("Dates", select("date_order", "Dates", ORDERS)),
    ),
    flagged(
      "Rename columns",
      lines("column", "Price=10Y"),
      "OLD=NEW, one on each line. OLD= drops it.",
    ),
    flagged("Only these rows", lines("where", "Currency=USD"), "COLUMN=VALUE, one on each line."),
    pair(flagged("Sheet", input("sheet")), flagged("Face value", input("face", "number"))),
    pair(flagged("First day", input("from", "date")), flagged("Last day", input("to", "date"))),
    flagged("The date, if the file has none", input("date", "date")),
    tick(["Skip bad rows", h("kbd", {}, "--skip-bad")], { name: "skip_bad", value: "true" }),
    tick(["Replace stored days whole", h("kbd", {}, "--replace")], {
      name: "replace",
      value: "true",
    }),
  );
}
