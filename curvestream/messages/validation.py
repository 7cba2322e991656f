"""A message is taken or rejected whole, by its own content and its recorded time alone."""

import datetime as dt
import re

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from curvestream.conventions.tenors import LONGEST_YEARS
from curvestream.errors import Rejected, UnknownName
from curvestream.instruments.quote import EARLIEST_DATE, Quote
from curvestream.instruments.table import instrument_on
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.messages.incoming import MOST_BYTES, MOST_QUOTES, Message

_DECODER = msgspec.json.Decoder(Message)
_WRAPPINGS = [
    (re.compile(rb"\xff\xfe|\xfe\xff|\{\0|\0\{"), "UTF-16"),
    (re.compile(rb"\xef\xbb\xbf"), "a byte-order mark"),
    (re.compile(rb"\x1f\x8b"), "gzip inside the message"),
    # Confluent's is a zero and a 4-byte schema id; AWS Glue's is a 3, a flag and a 16-byte id.
    (re.compile(rb"\0(?!\0{4}).{5}|\x03[\0\x05].{17}", re.DOTALL), "Schema Registry framing"),
]


class Refused(Struct, frozen=True):
    """A rejected message, as it is kept."""

    payload: bytes
    reason: str
    detail: str
    market: str | None = None


def decode(payload: bytes) -> Message:
    if len(payload) > MOST_BYTES:
        raise Rejected("too_large", f"the message has over {MOST_BYTES:,} bytes")
    try:
        return _DECODER.decode(payload)
    except msgspec.ValidationError as error:
        reason = "out_of_range" if "Number out of range" in str(error) else "malformed"
        text, _, place = str(error).rpartition(" - at `$")
        detail = f"{place.strip('.`')[:100]}: {text[:200]}" if text else place[:200]
        raise Rejected(reason, detail) from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise Rejected("malformed", f"not JSON: {_encoding_hint(payload) or error}") from None


def _encoding_hint(payload: bytes) -> str | None:
    """What to change in the producer, if the first bytes show how it wrapped the message."""
    for start, what in _WRAPPINGS:
        if start.match(payload):
            return f"this looks like {what}. Send plain JSON in UTF-8"
    return None


def check(message: Message, markets: Markets, moment: dt.datetime) -> Message:
    """The message with one spelling for each tenor, if it is sound when recorded at `moment`."""
    try:
        market = markets[message.market]
    except UnknownName as error:
        raise Rejected("unknown_market", f"market: {error}") from None
    place = ""
    try:
        check_date(message.date, market, moment)
        if len(message.quotes) > MOST_QUOTES:
            raise Rejected("too_large", f"quotes: a message holds at most {MOST_QUOTES:,}")
        quotes = []
        for position, quote in enumerate(message.quotes):
            place = f"quotes[{position}]."
            quotes.append(check_quote(quote, market, message.date))
    except Rejected as error:
        raise Rejected(error.reason, place + error.detail, market.name) from None
    return replace(message, quotes=tuple(quotes))


def check_date(date: dt.date, market: Market, moment: dt.datetime) -> None:
    today = market.today(moment)
    if date > today:
        raise Rejected("future_date", f"date: {date} is in the future (today is {today})")
    if date < EARLIEST_DATE:
        raise Rejected("out_of_range", f"date: {date} is before {EARLIEST_DATE}")


def check_quote(quote: Quote, market: Market, date: dt.date) -> Quote:
    if quote.maturity is not None:
        if quote.maturity < date:
            raise Rejected("bad_instrument", f"maturity: {quote.maturity} is before {date}")
        if quote.maturity.year > date.year + LONGEST_YEARS:
            raise Rejected(
                "bad_instrument", f"maturity: {quote.maturity} is over {LONGEST_YEARS} years away"
            )
    return instrument_on(market, date).check(quote, market.name)
