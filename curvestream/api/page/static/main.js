// Shows the view that the address names, or the token form.
import { compareView } from "./compare/view.js";
import { feedView } from "./market/feed.js";
import { rulesView } from "./market/rules.js";
import { marketView } from "./market/view.js";
import { overviewView } from "./overview/view.js";
import { address, chosen, go, link } from "./shell/address.js";
import { server } from "./shell/api.js";
import { showConnection } from "./shell/connection.js";
import { startTheme } from "./shell/theme.js";
import { forgetToken, keepToken, token, tokenForm } from "./shell/token.js";
import { subscriptionsView } from "./subscriptions/view.js";
import { handOver, uploadView } from "./upload/view.js";

// By the address's `show`. The first of each is the default.
const VIEWS = {
  markets: overviewView,
  compare: compareView,
  upload: uploadView,
  subscriptions: subscriptionsView,
};
const MARKET_VIEWS = { curve: marketView, feed: feedView, rules: rulesView };

const main = document.querySelector("main");
const forget = document.querySelector("#forget");

// A view is { element, update() }. All that it has started stops with its signal.
let view = null;
let shown = null;
let life = new AbortController();

function mount(key, make) {
  life.abort();
  life = new AbortController();
  shown = key;
  view = make(life.signal);
  forget.hidden = !token();
  showConnection(null);
  main.replaceChildren(view.element);
  scrollTo(0, 0);
  view.update();
}

function route() {
  const { market = "", token: given } = address();
  const name = chosen("show", market ? MARKET_VIEWS : VIEWS);
  const key = `${name} ${market}`;
  for (const item of document.querySelectorAll("#views a")) {
    item.ariaCurrent = item.dataset.view === (market ? "markets" : name) ? "page" : null;
  }
  if (given) {
    keepToken(given, false);
    shown = null;
    go({ token: null });
  } else if (key === shown) {
    view.update();
  } else {
    mount(key, (signal) => (market ? MARKET_VIEWS[name](market, signal) : VIEWS[name](signal)));
  }
}

server.addEventListener("unauthorized", () => {
  const refused = Boolean(token());
  forgetToken();
  mount(null, () => tokenForm(refused, route));
});

forget.addEventListener("click", () => {
  forgetToken();
  shown = null;
  route();
});

// Switching a chart adds no history entry, so that the Back button leads to the overview.
main.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-changes]");
  if (link && !event.ctrlKey && !event.metaKey && !event.shiftKey) {
    event.preventDefault();
    go(JSON.parse(link.dataset.changes));
  }
});

// A file may be dropped on any view. On a market's, it is taken to be for that market.
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  document.body.classList.remove("dropping");
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  handOver([...event.dataTransfer.files], address().market);
  location.assign(link({ show: "upload" }));
  route();
});

addEventListener("hashchange", route);
startTheme(document.querySelector("#theme"), () => view?.update());
route();
