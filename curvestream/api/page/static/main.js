// Shows the view that the address names: the overview, one market, or the token form.
import { marketView } from "./market/view.js";
import { overviewView } from "./overview/view.js";
import { address, go } from "./shell/address.js";
import { server } from "./shell/api.js";
import { showConnection } from "./shell/connection.js";
import { startTheme } from "./shell/theme.js";
import { forgetToken, keepToken, token, tokenForm } from "./shell/token.js";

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
  if (given) {
    keepToken(given, false);
    shown = null;
    go({ token: null });
  } else if (market === shown) {
    view.update();
  } else {
    mount(market, (signal) => (market ? marketView(market, signal) : overviewView(signal)));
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

addEventListener("hashchange", route);
startTheme(document.querySelector("#theme"), () => view?.update());
route();
