// CSV files from the public API. They are fetched, as a plain link could not carry the token.
import { query } from "../shell/address.js";
import { marketRoute, request } from "../shell/api.js";
import { h, patch } from "../shell/dom.js";

const EVERY_DAY = { from: "0001-01-01" };

export function downloads(market, signal) {
  const own = (part) => marketRoute(market, part);
  let date = null;
  // Each gives the end of the file's name, the route and its query.
  const files = {
    "This day's curve": () => [`curve-${date}`, own("curve"), { date }],
    "This day's quotes": () => [`quotes-${date}`, own("quotes"), { date }],
    "All curves": () => ["curves", own("curve"), EVERY_DAY],
    "All factors": () => ["factors", own("states"), EVERY_DAY],
    "All alerts": () => ["alerts", "alerts", { market }],
  };
  const progress = h("p", { role: "status" });
  const menu = h("div", { class: "panel" }, Object.entries(files).map(button), progress);
  const element = h("details", { class: "menu" }, h("summary", { class: "button" }, "CSV"), menu);
  addEventListener("click", ({ target }) => (element.open &&= element.contains(target)), {
    signal,
  });
  addEventListener("keydown", ({ key }) => (element.open &&= key !== "Escape"), { signal });

  function button([text, file]) {
    const control = h("button", { type: "button", class: "plain" }, text);
    control.addEventListener("click", async () => {
      const [name, route, values] = file();
      control.disabled = true;
      patch(progress, "Fetching…");
      try {
        const response = await request(
          `v1/${route}?${query({ ...values, format: "csv" })}`,
          signal,
        );
        save(`${market}-${name}.csv`, await response.blob());
        patch(progress);
        element.open = false;
      } catch (failure) {
        patch(progress, h("span", { class: "problem" }, `Not saved: ${failure.message}`));
      }
      control.disabled = false;
    });
    return control;
  }

  function offer(shown) {
    date = shown;
    element.hidden = !shown;
  }

  return { element, offer };
}

function save(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
