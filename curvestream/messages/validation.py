"""A message is taken or rejected whole, by its own content and its recorded time alone."""

import datetime as dt
import re

import msgspec
from msgspec import UNSET, Struct
from msgspec.structs import replace

from curvestream.conventions.tenors import LONGEST_YEARS
from curvestream.errors import Rejected, UnknownName
from curvestream.instruments.quote import (
    EARLIEST_DATE,
    HIGHEST_PRICE,
    HIGHEST_RATE_PCT,
    LOWEST_RATE_PCT,
    Quote,
)
from curvestream.instruments.table import instrument_on
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.messages.incoming import MOST_BYTES, MOST_QUOTES, UNDATED, Message

_DECODER = msgspec.json.Decoder(Message)
_MOST_AHEAD = dt.timedelta(minutes=5)
_SIDES = (
    ("rate_pct", ("bid_pct", "ask_pct"), LOWEST_RATE_PCT, HIGHEST_RATE_PCT),
    ("clean_price", ("bid_price", "ask_price"), 0.001, HIGHEST_PRICE),
)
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
    """The message with its date and one spelling for each tenor, if it is sound at `moment`."""
    if message.time is None and message.date is UNDATED:
        raise Rejected("malformed", "date: missing (only a message with a time needs none)")
    try:
        market = markets[message.market]
    except UnknownName as error:
        raise Rejected("unknown_market", f"market: {error}") from None
    place = ""
    try:
        date = _date_of(message, market, moment)
        _check_correction(message)
        if message.silent:
            check_time(message.silent.until, market, moment)
        if len(message.quotes) > MOST_QUOTES:
            raise Rejected("too_large", f"quotes: a message holds at most {MOST_QUOTES:,}")
        quotes = []
        for position, quote in enumerate(message.quotes):
            place = f"quotes[{position}]."
            quotes.append(check_quote(quote, market, date, is_tick=message.time is not None))
    except Rejected as error:
        raise Rejected(error.reason, place + error.detail, market.name) from None
    return replace(message, date=date, quotes=tuple(quotes))


def _check_correction(message: Message) -> None:
    if (load := message.load) and not (load.id + load.what).isprintable():
        raise Rejected("malformed", "load: it holds a control character")
    if message.undo and message != Message(message.market, message.date, undo=message.undo):
        raise Rejected("malformed", "undo: such a message has a market and a date, and no more")
    if (silent := message.silent) and message != Message(
        message.market, message.date, silent=silent
    ):
        raise Rejected("malformed", "silent: such a message has a market and a date, and no more")
    if silent and silent.until < silent.since:
        raise Rejected("malformed", "silent: until is before since")
    if message.time and (message.replace or message.reopen):
        raise Rejected("malformed", "time: ticks cannot replace or reopen a day")


def _date_of(message: Message, market: Market, moment: dt.datetime) -> dt.date:
    if message.time is None:
        check_date(message.date, market, moment)
        return message.date
    date = check_time(message.time, market, moment)
    if message.date not in (UNDATED, date):
        where = f" in {market.timezone}" if market.has_timezone else ""
        raise Rejected(
            "malformed",
            f"date: {message.date} contradicts the time, {message.time.isoformat()}, "
            f"which is on {date}{where}",
        )
    return date


def check_time(time: dt.datetime, market: Market, moment: dt.datetime) -> dt.date:
    """The market's day at a tick's time."""
    if time.tzinfo is None:
        raise Rejected(
            "malformed",
            f"time: {time.isoformat()} has no zone; end it with Z or an offset such as -05:00",
        )
    if time - moment > _MOST_AHEAD:
        raise Rejected(
            "future_date",
            f"time: {time.isoformat()} is more than five minutes ahead "
            f"(it is now {moment.astimezone(dt.UTC):%Y-%m-%dT%H:%M:%SZ})",
        )
    if time.year <= EARLIEST_DATE.year:
        raise Rejected("out_of_range", f"time: {time.isoformat()} is too long ago")
    return market.today(time) if market.has_timezone else time.date()


def check_date(date: dt.date, market: Market, moment: dt.datetime) -> None:
    today = market.today(moment)
    if date > today:
        raise Rejected("future_date", f"date: {date} is in the future (today is {today})")
    if date < EARLIEST_DATE:
        raise Rejected("out_of_range", f"date: {date} is before {EARLIEST_DATE}")


def check_quote(quote: Quote, market: Market, date: dt.date, is_tick: bool = False) -> Quote:
    """The quote with its mid, if it is two-sided. Only a tick keeps its sides."""
    if (quote.bid_pct, quote.ask_pct, quote.bid_price, quote.ask_price) != (None,) * 4:
        quote = _with_mid(quote, keep_sides=is_tick)
    if is_tick and quote.withdrawn:
        field = "rate_pct" if quote.rate_pct is None else "clean_price"
        raise Rejected("malformed", f"{field}: null withdraws a quote, but a tick needs a value")
    if quote.maturity is not None:
        if quote.maturity < date:
            raise Rejected("bad_instrument", f"maturity: {quote.maturity} is before {date}")
        if quote.maturity.year > date.year + LONGEST_YEARS:
            raise Rejected(
                "bad_instrument", f"maturity: {quote.maturity} is over {LONGEST_YEARS} years away"
            )
    return instrument_on(market, date).check(quote, market.name)


def _with_mid(quote: Quote, keep_sides: bool) -> Quote:
    for field, names, lowest, highest in _SIDES:
        bid, ask = sides = [getattr(quote, name) for name in names]
        if bid is None and ask is None:
            continue
        for name, side in zip(names, sides, strict=True):
            if side is None:
                raise Rejected("malformed", f"{name}: missing (a quote has both sides, or neither)")
            if not lowest <= side <= highest:
                limits = f"{lowest:g} to {highest:,}"
                raise Rejected("out_of_range", f"{name}: {side:g} is outside {limits}")
        if getattr(quote, field) is UNSET:
            quote = replace(quote, **{field: round((bid + ask) / 2, 12)})
        if not keep_sides:
            quote = replace(quote, **dict.fromkeys(names))
    return quote
