"""Screening on clean histories, and with each kind of fault planted at seeded dates.

CURVESTREAM_TEST_DATA=... python -m benchmarks.feed_faults [--trials N] [--seed N] [HISTORY...]

A fault is caught if it is set aside on its first day; a frozen feed by its third business day,
and a kind in `CREEPING` by the day on which it is 20 bp wrong. Its harm is the curve's greatest
distance, up to three days after it, from that of the same feed with those cells left empty. A fault
that is under 8 bp on its first day is not counted, nor a creeping one that is neither caught nor
ever 20 bp wrong, nor a feed that is frozen for under three business days.

A miss is `in noise` if, within a year of it, the market's true quotes did as much: each of those
instruments moved as far from its neighbours in a day, or the whole feed stood still for two days.
"""

import argparse
import datetime as dt
from collections import defaultdict
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from benchmarks.curve_files import data_folder
from curvestream.cli.files import FileOptions, read_files
from curvestream.engine.screening import is_holiday
from curvestream.engine.settings import DatedSettings
from curvestream.engine.step import MarketState, step
from curvestream.instruments.bond_day import bond_day
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.config import Config
from testbed.feed_faults import (
    AWKWARD_MARKETS,
    CREEPING,
    FAULTS,
    awkward_market,
    fault,
    requoted,
    value_of,
)
from testbed.histories import FILES
from testbed.watching import shocks

# name: the market, and its files. The constants of screening were chosen on these.
TUNED_ON = {n: (n, FILES[n]) for n in ("us-treasury", "br-di1", "jp-jgb", "us-treasury-bonds")} | {
    "h15-to-1989": ("us-treasury", "us/frb_h15_1962_2024.csv"),
    "usd-sofr": ("usd-sofr", "swaps/sofr_ois_2018_2022.csv.gz"),
    "us-tips": ("us-tips", "us/treasury_real_2003_2023.csv"),
    "fred": ("us-treasury", "us/fred_DGS*.csv"),
}
HELD_OUT = {name: (name, FILES[name]) for name in ("euro-aaa", "uk-gilt")} | {
    "fed-zeros": ("zero", "us/fed_gsw_zero_1990_2015.csv.gz"),
    "treasury-2026": ("us-treasury", "us/treasury_par_2026.csv"),
    "eur-estr": ("eur-estr", "swaps/euro_ois_2023_2024.csv.gz"),
    "gbp-sonia": ("gbp-sonia", "swaps/sonia_ois_2019_2021.csv.gz"),
}
HARMLESS_BP, FROZEN_BP, DAYS_AFTER, FIRST_TRIAL = 8, 20, 3, 20
FROZEN_FEED_DELAY, YEAR_DAYS = 2, 250


class Trial(NamedTuple):
    caught: bool
    delay_days: float
    harm_bp: float
    false_moves: int  # `jump` and `volatility` alerts that come of it, though it is caught
    true_lost: int  # true quotes set aside because of it
    filled: int  # rates that were set aside
    in_band: int  # those whose true value lay within the curve's 95% band
    in_noise: bool


@cache
def history(name):
    if name in AWKWARD_MARKETS:
        return BUILTIN["zero"], awkward_market(name, 2500, seed=1)
    market, pattern = (TUNED_ON | HELD_OUT)[name]
    options = FileOptions(market=market, last=dt.date(1989, 12, 31) if "1989" in name else None)
    messages = read_files(sorted(data_folder().glob(pattern)), options, Config().markets).messages
    days = (replace(m, quotes=tuple(q for q in m.quotes if not q.withdrawn)) for m in messages)
    return BUILTIN[market], [day for day in days if day.quotes]


def grids(count, seed):
    """Four to seven of a market's instruments, from three months before each shock to its end."""
    random, names = np.random.default_rng(seed), ("us-treasury", "euro-aaa", "br-di1")
    windows = [(name, *window) for name in names for window in shocks(name)]
    for number in range(count):
        name, first, last = windows[number % len(windows)]
        market, days = history(name)
        days = [day for day in days if first - dt.timedelta(90) <= day.date <= last]
        always = sorted(set.intersection(*({q.instrument for q in day.quotes} for day in days)))
        kept = set(random.choice(always, random.integers(4, 8), replace=False))
        some = [tuple(q for q in day.quotes if q.instrument in kept) for day in days]
        yield market, [replace(d, quotes=q) for d, q in zip(days, some, strict=True)], first


def say_grids(count, seed):
    losing = 0
    for market, days, first in grids(count, seed):
        settings = DatedSettings(dt.date.min, replace(market, filters=()))
        found = (r for _, r in run(settings, MarketState(), days) if r.date >= first)
        lost = [(r.date, o) for r in found for o in r.curve.set_aside]
        if far := [(date, o) for date, o in lost if abs(o.rate_pct - o.expected_pct) > 0.1]:
            losing += 1
            print(f"    {market.name} {far[0][0]}: {far[0][1]}")
    print(f"{losing} of {count} grids lose a true quote by over 10 bp in a shock")


def run(settings, state, days):
    for day in days:
        state, results = step(settings, state, day.date, day.quotes, True)
        yield state, results


def rates_pct(market, day):
    if not day.quotes or not day.quotes[0].id:
        return {quote.instrument: value_of(quote) for quote in day.quotes}
    bonds, priced = bond_day(market, day.date, day.quotes)
    return {bonds[at].id: priced.yield_pct[at] for at in priced.issued}


def aside(results):
    return {outlier.instrument for outlier in results.curve.set_aside} if results else set()


def band_misses(market, day, results):
    """How many standard errors the true rates of what was set aside lie from the curve."""
    quotes = [quote for quote in day.quotes if quote.instrument in aside(results)]
    if not quotes:
        return []
    instrument, curve = market.instrument_on(day.date), results.curve.curve
    years = instrument.placed(np.array(instrument.terms(quotes)))
    errors_pct = instrument.quoted_pct(curve, years) - [quote.rate_pct for quote in quotes]
    return (100 * np.abs(errors_pct) / curve.stderr(years)).tolist()


def moves(results):
    return sum(a.kind in ("jump", "volatility") for r in results if r for a in r.alarms)


def lone_moves(market, eve, day):
    """How far each rate's move lies from the mean of those on either side, in percent."""
    old = rates_pct(market, eve)
    quotes = [quote for quote in day.quotes if quote.instrument in old]
    order = np.argsort(market.instrument_on(day.date).terms(quotes))
    moved = {quotes[i].instrument: quotes[i].rate_pct - old[quotes[i].instrument] for i in order}
    padded = np.pad([*moved.values()], 1, "reflect") if moved else np.zeros(2)
    return dict(zip(moved, np.abs(np.diff(padded, 2)) / 2, strict=True))


def is_in_noise(kind, market, eve, spoilt, names, around):
    if kind == "frozen feed":
        rates = [rates_pct(market, day) for day in around]
        return any(a == b == c for a, b, c in zip(rates, rates[1:], rates[2:], strict=False))
    if kind in CREEPING or market.quotes == "bonds":
        return False
    true = [lone_moves(market, *pair) for pair in pairwise(around)]
    planted = lone_moves(market, eve, spoilt)
    return all(planted.get(n, 0) <= max(day.get(n, 0) for day in true) for n in names)


def trial(kind, settings, state, past, days, clean, around, random):
    """`days` end with those after the fault, and `clean` has their results with none planted."""
    market, wrong, eve = settings.market, fault(kind, past, random), past[-1]
    cells = [wrong(day) for day in days[:-DAYS_AFTER]] + [{}] * DAYS_AFTER
    spoilt = [requoted(day, values) for day, values in zip(days, cells, strict=True)]
    emptied = [requoted(d, dict.fromkeys(values)) for d, values in zip(days, cells, strict=True)]
    found, empty = ([r for _, r in run(settings, state, feed)] for feed in (spoilt, emptied))

    errors_bp, delay, harm_bp, lost = [], np.inf, 0.0, 0
    misses = []
    reference = state.screening.good_curve
    for number, (day, results) in enumerate(zip(days, found, strict=True)):
        reference = empty[number].curve.curve if empty[number] else reference
        if results:
            years = results.curve.observed_years
            apart = market.instrument_on(day.date).quoted_pct
            gaps = apart(results.curve.curve, years) - apart(reference, years)
            harm_bp = max(harm_bp, 100 * np.abs(gaps).max())
        lost += len(aside(results) - cells[number].keys() - aside(clean[number]))
        if market.quotes != "bonds":
            misses += band_misses(market, day, results)
        if delay > number and cells[number]:
            true, sent = rates_pct(market, day), rates_pct(market, spoilt[number])
            delay = number if aside(results) & cells[number].keys() else np.inf
            errors_bp.append(
                max((100 * abs(sent[n] - true[n]) for n in sent if n in true), default=0)
            )

    if kind in CREEPING:
        let_in_bp = max(errors_bp[:-1] if np.isfinite(delay) else errors_bp, default=0)
        if let_in_bp < FROZEN_BP and not np.isfinite(delay):
            return None
        caught = let_in_bp < FROZEN_BP
    elif kind == "frozen feed":
        is_open = [not is_holiday(market, day.date) for day in days[:-DAYS_AFTER]]
        if sum(is_open) <= FROZEN_FEED_DELAY:
            return None
        delay = sum(is_open[:delay]) if np.isfinite(delay) else delay
        caught = delay <= FROZEN_FEED_DELAY
    elif not cells[0] or errors_bp[0] < HARMLESS_BP:
        return None
    else:
        caught = delay == 0
    false_moves = caught * max(moves(found) - max(moves(clean), moves(empty)), 0)
    in_band = sum(miss < 1.96 for miss in misses)
    in_noise = not caught and is_in_noise(kind, market, eve, spoilt[0], cells[0], around)
    return Trial(caught, delay, harm_bp, false_moves, lost, len(misses), in_band, in_noise)


def measure(name, count, seed):
    market, days = history(name)
    settings, random = (
        DatedSettings(dt.date.min, replace(market, filters=())),
        np.random.default_rng(seed),
    )
    count = count // 4 if market.quotes == "bonds" else count  # its days take ten times as long
    starts = {k: random.integers(FIRST_TRIAL, len(days) - 25, count).tolist() for k in FAULTS}
    eves = {start - 1 for some in starts.values() for start in some}
    saved, clean = {}, []
    for number, (state, results) in enumerate(run(settings, MarketState(), days)):
        clean.append(results)
        if number in eves:
            saved[number] = state
    say_clean(name, market, days, [results for results in clean if results])

    trials = defaultdict(list)
    for kind, (shortest, longest) in FAULTS.items():
        for start in starts[kind]:
            span = slice(start, start + random.integers(shortest, longest + 1) + DAYS_AFTER)
            around = days[max(start - YEAR_DAYS, 0) : start + YEAR_DAYS]
            about = (
                saved[start - 1],
                days[max(start - 500, 0) : start],
                days[span],
                clean[span],
                around,
            )
            if outcome := trial(kind, settings, *about, random):
                trials[kind].append(outcome)
    return trials


def say_clean(name, market, days, clean):
    quotes, lost = sum(len(day.quotes) for day in days), sum(len(aside(r)) for r in clean)
    alerts = [(r.date, alarm) for r in clean for alarm in r.alarms if alarm.cause]
    years = (days[-1].date - days[0].date).days / 365
    print(
        f"{name}: {lost} of {quotes:,} quotes set aside; {len(alerts)} alerts in {years:.1f} years"
    )
    if on_holidays := sum(len(aside(r)) for r in clean if aside(r) and is_holiday(market, r.date)):
        print(f"    {on_holidays} of those quotes are on holidays")
    for date, alarm in alerts[:10]:
        print(f"    {date} {alarm.instrument or 'feed'}: {alarm.cause}, {alarm.size_bp:.0f} bp")
    if windows := shocks(name):
        spoilt = [r.date for r in clean if aside(r) and any(a <= r.date <= b for a, b in windows)]
        print(f"  days of its {len(windows)} shocks with a quote set aside: {len(spoilt)}")


def say_trials(trials):
    print(
        "  fault         trials  caught  delay  harm: median    95%  <8 bp  moves  lost  in band"
        "  misses in noise"
    )
    for kind, outcomes in trials.items():
        columns = np.array(outcomes, float).T
        caught, delay, harm_bp, false_moves, lost, filled, in_band, in_noise = columns
        median_bp, high_bp = np.percentile(harm_bp, [50, 95])
        print(
            f"  {kind:13} {len(outcomes):6} {caught.mean():7.1%} {np.median(delay):6.0f} "
            f"{median_bp:13.1f} {high_bp:6.1f} {np.mean(harm_bp < HARMLESS_BP):6.1%} "
            f"{false_moves.sum():6.0f} {lost.sum():5.0f} "
            f"{in_band.sum() / max(filled.sum(), 1):8.0%}"
            f"  {in_noise.sum():.0f} of {len(outcomes) - caught.sum():.0f}",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("histories", nargs="*")
    parser.add_argument("--trials", type=int, default=60, help="for each fault and history")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    groups = {"tuned on": TUNED_ON, "held out": HELD_OUT, "simulated": AWKWARD_MARKETS}
    for group, names in groups.items():
        pooled = defaultdict(list)
        for name in (name for name in names if name in (options.histories or names)):
            trials = measure(name, options.trials, options.seed)
            say_trials(trials)
            for kind in FAULTS:
                pooled[kind] += trials[kind]
        if pooled:
            print(f"ALL, {group}:")
            say_trials({kind: outcomes for kind, outcomes in pooled.items() if outcomes})
    if not options.histories:
        say_grids(200, options.seed)


if __name__ == "__main__":
    main()
