"""The alerts on real histories: shocks and cycles caught, alerts a year, and their cost.

CURVESTREAM_TEST_DATA=... python -m benchmarks.alerts_history
"""

import os
import time
from collections import Counter

from msgspec.structs import replace

from curvestream.engine.alerting import watch
from curvestream.engine.days import run_days
from curvestream.engine.settings import DatedSettings
from curvestream.instruments.quote import QuotedDay
from curvestream.markets.builtin import BUILTIN
from testbed.histories import every_history
from testbed.watching import MOVES, alarms, elapsed_days, missed_shocks, shocks, trend_dates

SETTINGS = (0.1, 0.2, 0.3, 0.5, 1)
WANTED_SHARE = 0.9


def years(days):
    return (days[-1][0] - days[0][0]).days / 365.25


def screened(market, messages):
    """(date, day) for each day that the detectors see, and (date, alarm) for each bad quote."""
    settings = (DatedSettings(messages[0].date, replace(market, filters=())),)
    quoted = (QuotedDay(message.date, message.quotes) for message in messages)
    results = [day.results for day in run_days(settings, quoted) if day.results]
    faults = [(r.date, a) for r in results for a in r.alarms if a.kind.startswith("bad_")]
    return [(r.date, r.curve) for r in results if not r.curve.carried], faults


def timed_alarms(market, days):
    """(date, alarm) for each, and the CPU's microseconds a day."""
    state, raised, gaps = None, [], elapsed_days(market, days)
    start = time.process_time()
    for (date, day), elapsed in zip(days, gaps, strict=True):
        state, _, found = watch(market, state, date, elapsed, day)
        raised += [(date, alarm) for alarm in found]
    return raised, 1e6 * (time.process_time() - start) / len(days)


def report_defaults(name, market, days, faults):
    raised, microseconds = timed_alarms(market, days)
    kinds = Counter(alarm.kind for _, alarm in raised + faults)
    print(
        f"{name:17} {years(days):5.1f} {kinds.total() / years(days):10.2f} {microseconds:7.0f} ",
        ", ".join(f"{count} {kind}" for kind, count in kinds.most_common()),
    )
    if listed := len(shocks(market.name)) if years(days) > 5 else 0:
        missed = missed_shocks(market.name, raised)
        print(f"  shocks: {listed - len(missed)} of {listed}", *(f"(not {day})" for day in missed))
        for start, date in trend_dates(market.name, raised).items():
            print(f"  the cycle of {start}: trend on {date}")


def report_settings(labelled):
    """Each market is then judged at the strictest setting that serves the other two."""
    print("\nfalse_alarms_per_year: shocks caught (alerts a year) in", ", ".join(labelled))
    caught = {}
    for setting in SETTINGS:
        cells = []
        for name, days in labelled.items():
            raised = alarms(days, replace(BUILTIN[name], false_alarms_per_year=setting, filters=()))
            dated = [(days[position][0], alarm) for position, alarm in raised]
            caught[setting, name] = len(shocks(name)) - len(missed_shocks(name, dated))
            rate = sum(alarm.kind in MOVES for _, alarm in raised) / years(days)
            cells.append(f"{caught[setting, name]:4} ({rate:.2f})")
        print(f"{setting:4}", *cells)
    for name in labelled:
        others = labelled.keys() - {name}
        wanted = WANTED_SHARE * sum(len(shocks(other)) for other in others)
        chosen = min(s for s in SETTINGS if sum(caught[s, other] for other in others) >= wanted)
        print(f"without {name}: {chosen}, and it has {caught[chosen, name]} of {len(shocks(name))}")


def main():
    print("history           years  alerts/yr  µs/day")
    labelled = {}
    for name, market, messages in every_history(os.environ["CURVESTREAM_TEST_DATA"]):
        days, faults = screened(market, messages)
        report_defaults(name, market, days, faults)
        if shocks(name):
            labelled[name] = days
    report_settings(labelled)


if __name__ == "__main__":
    main()
