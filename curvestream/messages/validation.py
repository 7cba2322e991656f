"""A message is taken or rejected whole, by its own content and its recorded time alone."""

import datetime as dt
import re

import msgspec
from msgspec import UNSET, Struct
from msgspec.structs import replace

from curvestream.conventions.tenors import LONGEST_YEARS, parse_tenor
from curvestream.errors import InputError, Rejected, UnknownName
from curvestream.instruments.quote import Quote
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.messages.incoming import MOST_BYTES, MOST_QUOTES, Message

EARLIEST_DATE = dt.date(1900, 1, 1)
LOWEST_RATE_PCT, HIGHEST_RATE_PCT = -20, 1000
HIGHEST_PRICE = 10_000
HIGHEST_COUPON_PCT = 100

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
    return _bond(quote, market) if market.quotes == "bonds" else _rate(quote, market)


def _rate(quote: Quote, market: Market) -> Quote:
    terms = quote.id, quote.coupon_pct, quote.accrual_start, quote.first_coupon
    if quote.clean_price is not UNSET or terms != (None, None, None, None):
        raise Rejected("malformed", f"rate_pct: {market.name} is quoted in rates, not as bonds")
    if (quote.tenor is None) == (quote.maturity is None):
        raise Rejected("malformed", "tenor: a rate needs either a tenor or a maturity")
    rate_pct = quote.rate_pct
    if rate_pct is UNSET:
        raise Rejected("malformed", "rate_pct: missing (null withdraws a quote)")
    if rate_pct is not None and not LOWEST_RATE_PCT <= rate_pct <= HIGHEST_RATE_PCT:
        limits = f"{LOWEST_RATE_PCT} to {HIGHEST_RATE_PCT:,}%"
        raise Rejected("out_of_range", f"rate_pct: {rate_pct:g} is outside {limits}")
    if quote.tenor is None:
        return quote
    try:
        label = parse_tenor(quote.tenor).label
    except InputError as error:
        raise Rejected("bad_instrument", f"tenor: {error}") from None
    return quote if label == quote.tenor else replace(quote, tenor=label)


def _bond(quote: Quote, market: Market) -> Quote:
    if quote.tenor is not None or quote.rate_pct is not UNSET or quote.id is None:
        raise Rejected("malformed", f"id: {market.name} is quoted as bonds, each with an id")
    if not quote.id.isprintable():
        raise Rejected("bad_instrument", f"id: {quote.id!r} holds a control character")
    bond = f'bond "{quote.id}"'
    if quote.clean_price is None:
        return quote
    if quote.clean_price is UNSET:
        raise Rejected("malformed", f"clean_price: missing for {bond} (null withdraws a quote)")
    if quote.coupon_pct is None or quote.maturity is None:
        field = "coupon_pct" if quote.coupon_pct is None else "maturity"
        raise Rejected("malformed", f"{field}: missing for {bond}")
    if not 0 < quote.clean_price <= HIGHEST_PRICE:
        limits = f"above 0 and at most {HIGHEST_PRICE:,}"
        raise Rejected(
            "out_of_range", f"clean_price: {quote.clean_price:g} for {bond} must be {limits}"
        )
    if not 0 <= quote.coupon_pct <= HIGHEST_COUPON_PCT:
        limits = f"0 to {HIGHEST_COUPON_PCT}%"
        raise Rejected(
            "out_of_range", f"coupon_pct: {quote.coupon_pct:g} for {bond} is outside {limits}"
        )
    first = quote.first_coupon or quote.maturity
    if first > quote.maturity:
        raise Rejected("bad_instrument", f"first_coupon: {first} is after {bond} matures")
    start = quote.accrual_start
    if start is not None and not EARLIEST_DATE <= start < first:
        raise Rejected("bad_instrument", f"accrual_start: {start} is not before a coupon of {bond}")
    return quote
