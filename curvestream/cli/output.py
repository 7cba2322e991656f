"""Data goes to standard output; progress and messages go to standard error."""

import datetime as dt
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import msgspec
lazy from rich.console import Console
lazy from rich.markup import escape
lazy from rich.progress import Progress

from curvestream.views.table import Table, encode_json
lazy from curvestream.views.xlsx import to_xlsx

_PLACES = {"discount": 6, "notional": 0, "pv": 2}


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """The text with control characters spelled out, so that none can drive the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def print_json(value: Any) -> None:
    print(msgspec.json.format(encode_json(value)).decode())


def print_table(table: Table, format: str) -> None:
    if format == "csv":
        sys.stdout.write(table.to_csv())
    elif format == "xlsx":
        sys.stdout.buffer.write(to_xlsx([table]))
    elif format == "json":
        print(table.to_json().decode())
    else:
        sys.stdout.writelines(_aligned(table))


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """A bar, on a terminal. Call what this yields with the work done and the total."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(printable(description)), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _aligned(table: Table) -> Iterator[str]:
    """Plain columns, which never wrap or cut a number and stay quick on long histories."""
    columns = []
    for index, name in enumerate(table.columns):
        cells = [row[index] for row in table.rows]
        texts = [printable(name), *(_shown(name, cell) for cell in cells)]
        width = max(map(len, texts))
        numeric = any(isinstance(c, int | float) and not isinstance(c, bool) for c in cells)
        columns.append([text.rjust(width) if numeric else text.ljust(width) for text in texts])
    for line in zip(*columns, strict=True):
        yield "  ".join(line).rstrip() + "\n"


def _shown(column: str, cell: Any) -> str:
    if isinstance(cell, float):
        places = 2 if column.endswith("_bp") else _PLACES.get(column, 4)
        return "" if math.isnan(cell) else f"{cell:.{places}f}"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, dt.datetime):
        return f"{cell:%Y-%m-%dT%H:%M:%SZ}"
    return "" if cell is None else printable(str(cell)).replace("\n", " ")
