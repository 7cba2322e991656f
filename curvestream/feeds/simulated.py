"""Seeded markets with planted breaks, for the demo.

Each follows one path from a fixed day on, so a later run adds days and corrects none.
"""

import datetime as dt
import zlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from curvestream.arrays import Floats
from curvestream.conventions.usual_tenors import USUAL_TENORS, usual_years
from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Message
from curvestream.models.factor_families import NELSON_SIEGEL

_ORIGIN = dt.date(2022, 1, 3)
_HISTORY_DAYS, _BREAK_EVERY = 500, 300  # business days
_DECAY = 0.55  # per year
_PERSISTENCE = 0.996
_DAILY_SD_PCT = np.array([0.04, 0.035, 0.07])
_QUOTE_SD_PCT = 0.003
_TICKS_A_ROUND = 4
_TICK_MOVE_PCT, _TICK_ERROR_PCT = 0.001, 0.001


class Scenario(NamedTuple):
    """A break lasts `days`, in which the level moves by `step_pct` a day and noise is scaled."""

    market: str
    story: str
    factors_pct: tuple[float, float, float]  # level, slope and curvature, in the long run
    first_break: int
    days: int = 1
    step_pct: float = 0.0
    scale: float = 1.0


SCENARIOS = (
    Scenario("demo-jump", "a jump of 60 bp", (4.6, -1.3, -0.6), 290, step_pct=0.6),
    Scenario("demo-drift", "a drift of 5 bp a day", (7.5, -2.2, 1.5), 230, 35, 0.05),
    Scenario("demo-volatility", "tripled volatility", (3, -1, -1), 260, 50, scale=3),
)


def history(scenario: Scenario, last: dt.date, days: int) -> list[Message]:
    """Closing messages for the last `days` business days up to `last`."""
    dates = _dates(last)
    week_ago = last - dt.timedelta(days=7)
    return [
        Message(
            scenario.market,
            date,
            tuple(map(_quote, USUAL_TENORS, rates, strict=True)),
            True,
            date < week_ago,
        )
        for date, rates in zip(dates[-days:], _rates(scenario, len(dates))[-days:], strict=True)
    ]


def until_today(today: dt.date) -> list[Message]:
    """Every market's history. A business day is left open, with its first ticks."""
    messages = [m for scenario in SCENARIOS for m in history(scenario, today, _HISTORY_DAYS)]
    midnight = dt.datetime.combine(today, dt.time(), dt.UTC)
    return [replace(m, close=False, time=midnight) if m.date == today else m for m in messages]


def live(now: Callable[[], dt.datetime]) -> Iterator[list[Message]]:
    """Endless rounds of a few ticks for each market, and the closes when the date turns."""
    while True:
        day = now().date()
        closes = [history(scenario, day, 1)[0] for scenario in SCENARIOS]
        ticking = [_ticks(closing) for closing in closes]
        while (time := now()).date() == day:
            yield [
                Message(closing.market, day, next(ticks), time=time, source="simulated")
                for closing, ticks in zip(closes, ticking, strict=True)
            ]
        yield closes


def last_break(scenario: Scenario, last: dt.date) -> dt.date:
    """The start of the latest break that was over by `last`."""
    return _dates(last)[scenario.first_break : -scenario.days : _BREAK_EVERY][-1]


def _ticks(closing: Message) -> Iterator[tuple[Quote, ...]]:
    """Two-sided quotes that wander about the day's closing rates; now and then one is far off."""
    generator = np.random.default_rng(zlib.crc32(f"{closing.market} {closing.date}".encode()))
    shift_pct = 0.0
    while True:
        shift_pct = 0.99 * shift_pct + _TICK_MOVE_PCT * generator.standard_normal()
        quotes = []
        for index in generator.permutation(len(closing.quotes))[:_TICKS_A_ROUND]:
            quote = closing.quotes[index]
            error_pct = _TICK_ERROR_PCT * (100 if generator.random() < 0.01 else 1)
            mid_pct = quote.value + shift_pct + error_pct * generator.standard_normal()
            bid_pct, ask_pct = (round(mid_pct + side * _TICK_ERROR_PCT, 4) for side in (1, -1))
            quotes.append(Quote(quote.tenor, bid_pct=bid_pct, ask_pct=ask_pct))
        yield tuple(quotes)


def _dates(last: dt.date) -> list[dt.date]:
    days = (_ORIGIN + dt.timedelta(days=n) for n in range((last - _ORIGIN).days + 1))
    return [day for day in days if day.weekday() < 5]


def _rates(scenario: Scenario, count: int) -> Floats:
    """Days by tenors, from Nelson-Siegel factors that revert slowly."""
    generator = np.random.default_rng(zlib.crc32(scenario.market.encode()))
    noise = generator.standard_normal((count, 3 + len(USUAL_TENORS)))
    factors, away = np.empty((count, 3)), np.zeros(3)
    for day in range(count):
        breaks, into = divmod(day - scenario.first_break, _BREAK_EVERY)
        broken = breaks >= 0 and into < scenario.days
        shock = _DAILY_SD_PCT * noise[day, :3]
        if broken and scenario.scale > 1:
            # It swings, since two large moves one way are rightly told as a jump.
            shock = scenario.scale * (-1) ** day * np.abs(shock).clip(max=2 * _DAILY_SD_PCT)
        away = _PERSISTENCE * away + shock
        away[0] += broken * scenario.step_pct * (-1) ** breaks
        factors[day] = scenario.factors_pct + away
    loadings = NELSON_SIEGEL.loadings(np.array([_DECAY]), np.array([*usual_years().values()]))
    rates: Floats = factors @ loadings + _QUOTE_SD_PCT * noise[:, 3:]
    return rates


def _quote(tenor: str, rate_pct: float) -> Quote:
    return Quote(tenor, rate_pct=round(float(rate_pct), 3))
