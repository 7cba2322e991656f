"""The entry point: a table of commands, each imported only when it is run."""

import atexit
import gc
import io
import os
import sys

from cyclopts import App

from curvestream import __version__
from curvestream.errors import CurvestreamError

# name: (where it lives under curvestream.cli, the line in --help)
_COMMANDS = {
    "demo": ("demo:demo", "Run the whole job on simulated markets."),
    "ingest": ("ingest:ingest", "Process files into the store, or send them to Kafka."),
    "pull": ("pull:pull", "Fetch publishers' quotes."),
    "worker": ("worker:worker", "Process the quotes that arrive on Kafka."),
    "serve": ("serve:serve", "Serve the API and the page, and deliver webhooks."),
    "markets": ("markets:markets", "List the markets and how fresh they are, or add one."),
    "rules": ("markets:rules", "List, add and remove your own rules for alerts."),
    "quotes": ("read:quotes", "Print stored quotes."),
    "curve": ("read:curve", "Print curves."),
    "series": ("read:series", "Print tenors, spreads, butterflies and forwards over time."),
    "states": ("read:states", "Print the filters' factors."),
    "alerts": ("read:alerts", "Print alerts."),
    "price": ("price:price", "Price bonds or swaps on the stored curves."),
    "risk": ("price:risk", "Give the risk of bonds or swaps, quote by quote."),
    "forecast": ("forecast:forecast", "Forecast a market's curve."),
    "fit": ("fit:fit", "Fit curves to a file, with no store."),
    "compare": ("compare:compare", "Compare the curve methods on a file."),
    "calibrate": ("calibrate:calibrate", "Fit the filters' parameters to a market."),
    "backtest": ("backtest:backtest", "Compare forecasts, walking forward through history."),
    "fit-test": ("fit_test:fit_test", "Test whether a family describes the curves in a file."),
    "break-test": ("break_test:break_test", "Test a file for a change in the mean curve."),
    "loads": ("corrections:loads", "List the runs of ingest and pull."),
    "undo": ("corrections:undo", "Take a load back."),
    "withdraw": ("corrections:withdraw", "Withdraw quotes."),
    "confirm": ("corrections:confirm", "Force in quotes that were set aside."),
    "rebuild": ("rebuild:rebuild", "Recompute a market from its stored quotes."),
    "rejects": ("rejects:app", "List rejected messages, or send them again."),
    "subscriptions": ("subscriptions:app", "Manage webhooks for alerts."),
}


def build_app(chosen: str | None = None) -> App:
    app = App(
        name="curvestream",
        help="Yield curves and change-point alerts from bond-market quotes.",
        version=__version__,
        result_action="return_value",
    )
    for position, (name, (home, summary)) in enumerate(_COMMANDS.items()):
        # A summary spares the list an import, but would hide the chosen command's docstring.
        text = None if name == chosen else summary
        app.command(f"curvestream.cli.{home}", name=name, help=text, sort_key=position)
    return app


def _use_safe_encodings() -> None:
    """Files and pipes get UTF-8 in any locale. A terminal gets escapes for what it cannot show."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def main(arguments: list[str] | None = None) -> None:
    # The matrices are tiny: threads in BLAS only cost time, and vary the last digit.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and batches make many objects that last, so frequent collections find nothing.
    gc.set_threshold(50_000)
    words = sys.argv[1:] if arguments is None else arguments
    # Nor does one at the exit, where it takes a fifth of a second once numba is loaded.
    atexit.register(gc.freeze)
    _use_safe_encodings()
    try:
        build_app(words[0] if words else None)(words)
        sys.stdout.flush()
    except CurvestreamError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
