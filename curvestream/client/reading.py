"""`curvestream.read`: any file that `ingest` takes, as a frame."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Unpack

import pandas as pd
from msgspec import UNSET
from msgspec.structs import replace

from curvestream.client.files import (
    FileKeywords,
    FilePath,
    as_file,
    configured_markets,
    mark_as_read,
    read_options,
)
from curvestream.client.frames import frame_of
from curvestream.client.wording import plain_errors, warn
from curvestream.conventions.tenors import parse_tenor
from curvestream.errors import InputError
from curvestream.feeds.files.unpacking import InputFile
from curvestream.feeds.merging import one_message_a_day
from curvestream.feeds.options import ReadOptions
from curvestream.feeds.reading import MarketNeeded, ParsedFiles, no_quotes, read_quotes
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.config import Markets
from curvestream.messages.incoming import Message
from curvestream.messages.validation import Refused
from curvestream.views.table import Table

_FIELDS = (
    *("tenor", "id", "coupon_pct", "maturity", "accrual_start", "first_coupon"),
    *("rate_pct", "bid_pct", "ask_pct", "clean_price", "bid_price", "ask_price"),
)
_TYPES = dict.fromkeys(("maturity", "accrual_start", "first_coupon"), "date")

# A file that names no market is read as if for two unlike ones, and must mean the same in both.
_BONDS = BUILTIN["us-treasury-bonds"]
_UNLIKE = {
    "rates": (BUILTIN["par"], BUILTIN["zero"]),
    "bonds": (_BONDS, replace(_BONDS, settlement_days=2, coupons_per_year=1)),
}


@plain_errors
def read(
    path: FilePath,
    market: str | None = None,
    *,
    config: FilePath | None = None,
    **options: Unpack[FileKeywords],
) -> pd.DataFrame:
    """Read any file that `ingest` takes, with the same checks, and store nothing.

    Rates by tenor come in percent, with dates down and tenors across. Bonds, dated contracts and
    ticks come as a row for each quote. `Desk.ingest` takes any of these frames.

    Args:
        market: Needed only if the file's meaning depends on it, which an error then says.
        config: A config file that defines the market; else `CURVESTREAM_CONFIG`.
        options: `unit`, `date_order`, `date`, `start`, `end`, `column`, `where`, `sheet`, `face`
            and `skip_bad`, as the flags of `ingest`.

    >>> read("examples/rates.csv", end="2022-01-04")[["2Y", "10Y"]].to_numpy().tolist()
    [[3.64, 4.24], [3.58, 4.22]]
    """
    file, asked = as_file(path, "frame"), read_options(None, market, options)
    now, is_named = dt.datetime.now(dt.UTC), True
    try:
        parsed = read_quotes([file], asked, configured_markets(config), now)
    except MarketNeeded as error:
        parsed, is_named = _for_any_market(file, asked, now, error), False
    findings = parsed.findings
    findings.problems += [m.detail for m in parsed.messages if isinstance(m, Refused)]
    findings.refuse_problems()
    messages = [m for m in parsed.messages if isinstance(m, Message) and m.quotes]
    messages = [m for m in messages if market in (None, m.market)]
    names = sorted({message.market for message in messages})
    if len(names) > 1:
        raise InputError(f"{file.place}: it holds {', '.join(names)}; choose one with --market")
    ticks = [message for message in messages if message.time]
    if 0 < len(ticks) < len(messages):
        raise InputError(f"{file.place}: ticks and closes fit in no one frame; ingest the path")
    if not (messages := ticks or one_message_a_day(messages)):
        raise no_quotes(file.place, asked)
    warn(findings.lines())
    by_tenor = not ticks and all(q.tenor for message in messages for q in message.quotes)
    frame = _dates_by_tenors(messages) if by_tenor else _row_for_each_quote(messages)
    return mark_as_read(frame, names[0] if is_named else None)


def _for_any_market(
    file: InputFile, options: ReadOptions, now: dt.datetime, needed: MarketNeeded
) -> ParsedFiles:
    def read_for(choice: int) -> ParsedFiles:
        markets = Markets(any=replace(_UNLIKE[needed.holds][choice], name="any"))
        return read_quotes([file], replace(options, market="any"), markets, now)

    parsed = read_for(0)
    with suppress(InputError):
        if _contents(read_for(1)) == _contents(parsed):
            return parsed
    raise InputError(f"{needed}. What the file means depends on it")


def _contents(parsed: ParsedFiles) -> list[object]:
    return [(m.date, m.time, m.quotes) for m in parsed.messages if isinstance(m, Message)]


def _dates_by_tenors(days: Sequence[Message]) -> pd.DataFrame:
    rates_pct = [{quote.instrument: quote.rate_pct for quote in day.quotes} for day in days]
    tenors = sorted(set().union(*rates_pct), key=lambda tenor: parse_tenor(tenor).years)
    rows = [(day.date, *map(rates.get, tenors)) for day, rates in zip(days, rates_pct, strict=True)]
    return frame_of(Table(["date", *tenors], rows)).set_index("date")


def _row_for_each_quote(messages: Sequence[Message]) -> pd.DataFrame:
    stamp = ("time", "source") if messages[0].time else ("date",)
    columns: dict[str, list[Any]] = {
        name: [getattr(message, name) for message in messages for _ in message.quotes]
        for name in stamp
    }
    for name in _FIELDS:
        cells = (getattr(quote, name) for message in messages for quote in message.quotes)
        columns[name] = [None if cell is UNSET else cell for cell in cells]
    for mid, bid in ("rate_pct", "bid_pct"), ("clean_price", "bid_price"):
        if None not in columns[bid]:  # beside a mid, the sides would not be read again
            del columns[mid]
    used = {name: cells for name, cells in columns.items() if any(c is not None for c in cells)}
    return frame_of(Table(list(used), list(zip(*used.values(), strict=True))), **_TYPES)
