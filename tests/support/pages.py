"""A browser's tab on the page, and what is drawn in it."""

from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect

PATIENCE_MS = 90_000
DESKTOP = {"viewport": {"width": 1400, "height": 900}}
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}

expect.set_options(timeout=PATIENCE_MS)


@contextmanager
def tab(browser, device=DESKTOP):
    """A page, and a list of its script errors, breaches of the policy and stray requests."""
    faults = []

    def requested(request):
        stray = urlsplit(request.url).netloc != urlsplit(page.url).netloc
        if not request.is_navigation_request() and (stray or "viewer" in request.url):
            faults.append(request.url)

    def logged(message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    with browser.new_context(**device) as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("request", requested)
        page.on("console", logged)
        page.on("pageerror", lambda error: faults.append(error.stack))
        yield page, faults


def traces(page, chart):
    """What plotly has drawn there: the first trace of each name."""
    figure = f"figure[aria-label^='{chart}']"
    page.locator(f"{figure}:visible").evaluate("figure => figure.scrollIntoView()")
    plot = page.locator(f"{figure}[aria-busy=false] .js-plotly-plot")
    return {trace.get("name"): trace for trace in reversed(plot.evaluate("plot => plot.data"))}


def cells(rows):
    """The text of those rows' cells, with a plain minus."""
    texts = rows.evaluate_all("rows => rows.map(row => [...row.cells].map(c => c.innerText))")
    return [[text.replace("−", "-").strip() for text in row] for row in texts]
