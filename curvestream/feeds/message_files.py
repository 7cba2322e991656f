"""Files of messages: JSON Lines, whose lines stand or fall one by one."""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import suppress

import msgspec
from msgspec.structs import replace

from curvestream.errors import Rejected
from curvestream.feeds.limits import MOST_ROWS, refuse_above
from curvestream.feeds.options import ReadOptions
from curvestream.markets.config import Markets
from curvestream.messages.incoming import MOST_BYTES, UNDATED, Message
from curvestream.messages.validation import Refused, check, decode


def holds_messages(text: str, place: str) -> bool:
    """Not by the first line alone, which may be the bad one."""
    is_named_so = re.search(r"\.(jsonl?|ndjson)(\.gz)?$", place, re.IGNORECASE)
    return bool(is_named_so or re.search(r'^\s*(\[\s*)?\{\s*"', text[:2000], re.MULTILINE))


def read_messages(
    text: str, place: str, options: ReadOptions, markets: Markets, moment: dt.datetime
) -> Iterator[Message | Refused]:
    for position, payload in _payloads(text, place):
        try:
            message = decode(payload)
            if message.date is UNDATED:
                message = check(message, markets, moment)
            if options.covers(message.date):
                yield check(message, markets, moment)
        except Rejected as error:
            refused = Refused(payload[:MOST_BYTES], error.reason, error.detail, error.market)
            yield replace(refused, detail=f"{place}, {position}: {error.detail}")


def _payloads(text: str, place: str) -> Iterator[tuple[str, bytes]]:
    content = text.encode()
    refuse_above(MOST_ROWS, max(content.count(b"\n"), content.count(b"\r")), "rows", place)
    lines = content.splitlines()
    # One message spread over lines, or a list of messages, is JSON as people save it.
    with suppress(msgspec.DecodeError, RecursionError):
        whole = msgspec.json.decode(content, type=msgspec.Raw)
        if re.match(rb"\s*\[\s*\{", content):
            items = msgspec.json.decode(whole, type=list[msgspec.Raw])
            return ((f"message {n}", bytes(item)) for n, item in enumerate(items, start=1))
        lines = [content.strip()]
    return ((f"line {n}", line) for n, line in enumerate(lines, start=1) if line.strip())
