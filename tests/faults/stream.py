"""The markets of a trial, and the endless stream of messages that they send."""

import datetime as dt
import random
from collections import defaultdict, deque
from itertools import count, cycle, islice

import msgspec
from msgspec.structs import replace

from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Load, Message
from testbed.audit import endless_days

MARKETS = [f"desk-{number}" for number in range(8)]
TICKING = MARKETS[4:]
UNDOING = MARKETS[2:4] + MARKETS[6:]

# This many messages hold every kind of message, and raise every kind of alert that is counted.
VARIED_AFTER = 600

_EVERY_MARKET = 'stale_after = "36500d"  # or a silence would add to the messages'
_TICKING_MARKET = """
rules = [
  { name = "small move", watch = "2Y", move_bp = 4 },
  { name = "big move", watch = "10Y", move_bp = 15 },
  { name = "high", watch = "10Y", above_pct = 4.8 },
]
"""
CONFIG = "".join(
    f'[markets.{name}]\nlike = "{("zero", "par")[number % 2]}"\n{_EVERY_MARKET}\n'
    + (_TICKING_MARKET if name in TICKING else "")
    for number, name in enumerate(MARKETS)
)

_FIRST_DAY = dt.date(1980, 1, 7)  # `endless_days` skips weekends only if it starts on a Monday
_OPEN = dt.time(14, tzinfo=dt.UTC)
_TICKS_A_DAY, _TICK_SECONDS, _JUMP_PCT = 30, 6, 0.25

# A day of "open ticks" is ended by the next day's first tick or quote.
_DAYS = ["quotes", "closed ticks", "quotes", "open ticks", "closed ticks", "quotes", "open ticks"]


def endless_stream():
    """The markets take turns, with rubbish among their messages. Every run gets the same."""
    sources = {name: _market(name, seed) for seed, name in enumerate(MARKETS)}
    for number, name in enumerate(cycle(MARKETS + TICKING)):
        yield next(sources[name])
        if number % 97 == 20:
            # It names a market, so that its partition is the same in every run.
            yield msgspec.json.encode({"market": name, "rubbish": number})


def wrong_load(days, load_id):
    """A load that gives those days wrong quotes, and the messages that undo it."""
    loaded = [replace(_shifted(day, 0.4), load=Load(load_id), close=False) for day in days]
    return loaded, [Message(day.market, day.date, undo=load_id) for day in days]


def _market(name, seed):
    """One market's days, with corrections and undos among the messages of later days."""
    due = defaultdict(list)
    for position, (message, delay) in enumerate(_with_delays(name, seed)):
        due[position + delay].append(message)
        yield from due.pop(position, ())


def _with_delays(name, seed):
    """Pairs of a message and the number of this market's messages that overtake it."""
    generator, recent, tick_days = random.Random(seed), deque(maxlen=3), count(seed)
    kinds = islice(cycle(_DAYS), seed % 2 * 2, None) if name in TICKING else cycle(["quotes"])
    days = endless_days(name, seed, _FIRST_DAY)
    for number, (kind, day) in enumerate(zip(kinds, days, strict=False), seed):
        if kind == "quotes":
            yield from _quoted_day(day, number)
        else:
            yield from _tick_day(day, next(tick_days), kind == "closed ticks", generator)
        if name in UNDOING and number % 17 == 10:
            loaded, undos = wrong_load(recent, f"quotes-{name}-{number}")
            yield from ((message, 0) for message in loaded)
            yield from ((message, 12) for message in undos)
        recent.append(day)


def _quoted_day(day, number):
    """Some days come in two parts, and some are wrong until a correction follows."""
    if number % 53 == 26:
        yield day, 6
        day = _shifted(day, 1)
    if number % 7 == 0:
        yield replace(day, quotes=day.quotes[:4], close=False), 0
    yield day, 0


def _tick_day(day, number, closed, generator):
    """Three minutes of ticks from two venues. Every third day has a jump in the middle."""
    ticks = []
    for at in range(_TICKS_A_DAY):
        jump_pct = _JUMP_PCT * (-1) ** number * (number % 3 == 1 and at >= _TICKS_A_DAY // 2)
        source = ("venue-a", "venue-b")[at % 2]
        ticks.append(_tick(day, at * _TICK_SECONDS, source, jump_pct, generator))
    undos = []
    if day.market in UNDOING:
        ticks, undos = _with_tick_load(day, number, ticks, generator)
    yield from ((tick, 0) for tick in ticks)
    if closed:
        yield Message(day.market, day.date, close=True), 0
    yield from undos


def _with_tick_load(day, number, ticks, generator):
    """The day's ticks with those of a load among them, and the undos that follow later.

    Of every five tick days, one has a load that is undone while the day is open. The next two
    share a load, which is undone after both have closed.
    """
    turn = number % 5
    if turn not in (1, 2, 3):
        return ticks, []
    load = Load(f"ticks-{day.market}-{number - (turn == 3)}")
    mixed = []
    for at, tick in enumerate(ticks):
        mixed.append(tick)
        if at in range(2, 14, 2):
            extra = _tick(day, at * _TICK_SECONDS + 3, "file", 0.003, generator)
            mixed.append(replace(extra, load=load))
    undo = Message(day.market, day.date, undo=load.id)
    if turn == 1:
        return [*mixed[:-8], undo, *mixed[-8:]], []
    # The first day's undo must wait for the whole load, or the rest of it would be rejected.
    return mixed, [(undo, 2 * _TICKS_A_DAY if turn == 2 else _TICKS_A_DAY // 2)]


def _tick(day, seconds, source, move_pct, generator):
    """Four tenors near the day's quotes. One venue sends two sides, and the others trades."""
    quotes = []
    for quote in generator.sample(day.quotes, 4):
        rate_pct = round(quote.rate_pct + move_pct + generator.gauss(0, 0.001), 5)
        sides = {"bid_pct": round(rate_pct + 0.002, 5), "ask_pct": round(rate_pct - 0.002, 5)}
        fields = sides if source == "venue-b" else {"rate_pct": rate_pct}
        quotes.append(Quote(quote.tenor, **fields))
    time = dt.datetime.combine(day.date, _OPEN) + dt.timedelta(seconds=seconds)
    return Message(day.market, quotes=tuple(quotes), time=time, source=source)


def _shifted(day, by_pct):
    return replace(day, quotes=tuple(replace(q, rate_pct=q.rate_pct + by_pct) for q in day.quotes))
