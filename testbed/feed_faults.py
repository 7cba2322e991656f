"""Faults to plant in a feed, and simulated markets whose clean quotes look like faults."""

import numpy as np
from msgspec.structs import replace

from curvestream.conventions.tenors import parse_tenor
from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Message
from testbed.rate_markets import svensson

# kind: the days that it lasts, from and to
FAULTS = {
    "slip": (1, 5),
    "zero": (1, 5),
    "small error": (1, 3),
    "swapped": (1, 5),
    "frozen quote": (20, 20),
    "frozen feed": (3, 15),
    "garbage": (1, 2),
    "zeros": (1, 2),
    "unit": (1, 5),
    "reversed": (1, 3),
    "shifted": (1, 3),
    "resent": (1, 1),
    "rounded": (1, 3),
    "cut": (1, 3),
    "copied": (20, 20),
    "frozen part": (20, 20),
    "noisy freeze": (20, 20),
}
# These count as caught if they are set aside before they are 20 bp wrong.
CREEPING = {"frozen quote", *list(FAULTS)[9:]}


def value_of(quote):
    return quote.clean_price if quote.id else quote.rate_pct


def requoted(day, values):
    """The message with these instruments' rates or prices. None leaves one out."""
    field = "clean_price" if day.quotes[0].id else "rate_pct"
    quotes = (replace(q, **{field: values.get(q.instrument, value_of(q))}) for q in day.quotes)
    return replace(day, quotes=tuple(q for q in quotes if value_of(q) is not None))


def fault(kind, past, random):
    """A function from a day's message to its wrong values by instrument, after the `past` days.

    Rates stay within what a message may hold, and so do prices, which cannot be 0.
    """
    eve = past[-1]
    old = _by_maturity(eve)
    one, other = random.choice(list(old), 2, replace=len(old) < 2).tolist()
    bonds = bool(eve.quotes[0].id)
    factor = random.choice([0.01, 0.1, 10] if bonds else [-1, 0.01, 0.1, 10, 100])
    unit = random.choice([0.01, 10] if bonds else [0.01, 100])
    error = random.choice([-1, 1]) * random.uniform(0.3, 0.5)
    if bonds:  # about as many basis points of yield
        [bond] = (quote for quote in eve.quotes if quote.id == one)
        error *= min((bond.maturity - eve.date).days / 365, 15)
    noise = (50, 150) if bonds else (0, 10)
    way, names = random.choice([-1, 1]), list(old)
    beside = names[
        place + way if 0 <= (place := names.index(one)) + way < len(names) else place - way
    ]
    part = names[::way][: random.integers(2, max(len(names) * 2 // 3, 2) + 1)]
    earlier = _by_maturity(past[-random.integers(2, min(len(past), 500) + 1)])
    digit = next((d for d in 10.0 ** -np.arange(2, 6) if _are_multiples(old.values(), d)), 1e-6)

    def wrong(day):
        true = _by_maturity(day)
        row = list(true.values())[::way]
        values = {
            "slip": lambda: {one: true.get(one, 0) * factor},
            "zero": lambda: {one: 0.0},
            "small error": lambda: {one: true.get(one, 0) + error},
            "swapped": lambda: (
                {one: true[other], other: true[one]} if {one, other} <= true.keys() else {}
            ),
            "frozen quote": lambda: {one: old[one]},
            "frozen feed": lambda: {name: old.get(name) for name in true},
            "garbage": lambda: {name: random.uniform(*noise) for name in true},
            "zeros": lambda: dict.fromkeys(true, 0.0),
            "unit": lambda: {name: value * unit for name, value in true.items()},
            "reversed": lambda: dict(zip(true, reversed(true.values()), strict=True)),
            "shifted": lambda: dict(zip(list(true)[::way], [*row[1:], None], strict=True)),
            "resent": lambda: {name: earlier.get(name) for name in true},
            "rounded": lambda: {name: round(value) for name, value in true.items()},
            "cut": lambda: {name: int(value) for name, value in true.items()},
            "copied": lambda: {one: true[beside]} if beside in true else {},
            "frozen part": lambda: {name: old[name] for name in part},
            "noisy freeze": lambda: {
                name: round(old[name] + digit * random.integers(-1, 2), 8) if name in old else None
                for name in true
            },
        }[kind]()
        low, high = (0.01, 10_000) if bonds else (-20, 1000)
        return {
            name: value if value is None else float(np.clip(value, low, high))
            for name, value in values.items()
            if name in true
        }

    return wrong


def _by_maturity(day):
    def years(quote):
        return (
            (quote.maturity - day.date).days / 365
            if quote.maturity
            else parse_tenor(quote.tenor).years
        )

    return {quote.instrument: value_of(quote) for quote in sorted(day.quotes, key=years)}


def _are_multiples(values, step):
    return all(abs(value / step - round(value / step)) < 1e-6 for value in values)


_TENORS = {"1M": 1 / 12, "3M": 0.25, "6M": 0.5} | {f"{y}Y": y for y in (1, 2, 3, 5, 7, 10, 20, 30)}
_YEARS = np.array([*_TENORS.values()], float)


def _rates(days, random, level_pct=4.0, daily_pct=0.04, noise_pct=0.008):
    """Three factors that revert, with heavy tails and spells of high volatility."""
    factors, log_volatility, rows = np.zeros(3), 0.0, []
    for _ in range(days):
        log_volatility = 0.98 * log_volatility + 0.07 * random.normal()
        shocks = random.normal(size=3) / np.sqrt(random.chisquare(5) / 5)
        factors = 0.998 * factors + daily_pct * np.exp(log_volatility) * shocks * [1, 1, 2]
        rows.append(svensson(_YEARS, *(factors + np.array([level_pct, -1.5, 0])), 0, 0.6, 0.1))
    return np.array(rows) + noise_pct * random.normal(size=(days, len(_YEARS)))


def _pinned(days, random):
    """Short rates that stay at exactly 0 for months, whatever the long end does."""
    return np.maximum(_rates(days, random, level_pct=1.2) + 1.2 * np.log1p(_YEARS / 3), 0).round(2)


def _emerging(days, random):
    """Rates of about 18% that double overnight twice, most at the short end, and come back."""
    rates = 18 * np.exp(_rates(days, random, 1.5, noise_pct=0.03) / 8)
    for start in days // 3, 2 * days // 3:
        after = np.exp(-np.arange(days - start) / 40)[:, None]
        rates[start:] *= 1 + after * (0.5 + 0.7 * np.exp(-_YEARS / 2))
    return rates.round(2)


def _holidays(days, random):
    """Twelve days a year repeat the day before, two of them in a row."""
    rates = _rates(days, random).round(2)
    for day in range(1, days):
        if day % 250 in (5, 30, 60, 61, 85, 105, 130, 170, 195, 220, 235, 248):
            rates[day] = rates[day - 1]
    return rates


def _debt_ceilings(days, random):
    """Every three years the first bill climbs alone for a fortnight, and drops back at once."""
    rates = _rates(days, random)
    for start in range(400, days - 10, 750):
        rates[start : start + 10, 0] += np.cumsum(random.uniform(-0.05, 0.2, 10))
    return rates.round(2)


def _policy_steps(days, random):
    """A policy rate that stays for weeks and then steps, with the short end tied to it."""
    steps = (np.arange(days) % 32 == 31) * random.choice([-0.5, -0.25, 0, 0, 0.25, 0.5], days)
    tied = np.exp(-_YEARS / 0.8)
    rates = tied * (4 + np.cumsum(steps))[:, None] + (1 - tied) * _rates(days, random)
    return rates.round(2)


AWKWARD_MARKETS = {
    "pinned at zero": _pinned,
    "in eighths": lambda days, random: (8 * _rates(days, random, 8.0)).round() / 8,
    "in 5 bp": lambda days, random: (20 * _rates(days, random)).round() / 20,
    "model curve": lambda days, random: _rates(days, random, noise_pct=0).round(6),
    "emerging": _emerging,
    "holidays repeated": _holidays,
    "debt ceilings": _debt_ceilings,
    "policy steps": _policy_steps,
}


def awkward_market(name, days, seed=0):
    """Closing messages for the `zero` market, with no fault in them."""
    rates = AWKWARD_MARKETS[name](days, np.random.default_rng(seed))
    dates = np.busday_offset("2001-01-02", np.arange(days)).tolist()
    return [
        Message(
            "zero",
            date,
            tuple(Quote(tenor, rate_pct=rate) for tenor, rate in zip(_TENORS, row, strict=True)),
            close=True,
        )
        for date, row in zip(dates, rates.tolist(), strict=True)
    ]
