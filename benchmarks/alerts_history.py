"""The alerts on real histories: shocks caught, alerts a year, and their cost.

CURVESTREAM_TEST_DATA=... python -m benchmarks.alerts_history
"""

import datetime as dt
import os
import time
from collections import Counter
from pathlib import Path

from msgspec.structs import replace

from curvestream.cli.files import FileOptions, read_days
from curvestream.engine.alerting import watch
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.config import Config
from testbed.histories import history
from testbed.watching import MOVES, alarms, built, elapsed_days, shocks

MARKETS = ("us-treasury", "br-di1", "euro-aaa", "uk-gilt", "jp-jgb", "us-treasury-bonds")
FILES = {
    "H.15 to 1989": ("us/frb_h15_1962_2024.csv", "us-treasury", dt.date(1989, 12, 31)),
    "Fed zero curve": ("us/fed_gsw_zero_1990_2015.csv.gz", "zero", None),
}
SETTINGS = (0.1, 0.2, 0.3, 0.5, 1)
WANTED_SHARE = 0.9


def histories(data):
    for name in MARKETS:
        yield name, BUILTIN[name], history(data, name)
    for name, (path, market, last) in FILES.items():
        options = FileOptions(market=market, last=last)
        yield name, *read_days([data / path], options, Config().markets)


def years(days):
    return (days[-1][0] - days[0][0]).days / 365.25


def missed_shocks(name, days, raised):
    dates = [days[position][0] for position, alarm in raised if alarm.kind in MOVES]
    return [first for first, last in shocks(name) if not any(first <= d <= last for d in dates)]


def microseconds_a_day(market, days):
    state, gaps = None, elapsed_days(market, days)
    start = time.process_time()
    for (date, day), elapsed in zip(days, gaps, strict=True):
        state, _, _ = watch(market, state, date, elapsed, day)
    return 1e6 * (time.process_time() - start) / len(days)


def report_defaults(name, market, days):
    raised = alarms(days, market)
    kinds = Counter(alarm.kind for _, alarm in raised)
    with_dns = Counter(alarm.kind for _, alarm in alarms(days, replace(market, family="dns")))
    missed, listed = missed_shocks(name, days, raised), len(shocks(name))
    print(
        f"{name:17} {years(days):5.1f} {sum(kinds[kind] for kind in MOVES) / years(days):10.2f} "
        f"{kinds['misfit'] / years(days):10.2f} {with_dns['misfit'] / years(days):11.2f} "
        f"{microseconds_a_day(market, days):7.0f}  ",
        f"{listed - len(missed)} of {listed}" if listed else "",
        *(f"(missed {date})" for date in missed),
    )


def report_settings(labelled):
    """Each market is then judged at the strictest setting that serves the other two."""
    print("\nfalse_alarms_per_year: shocks caught (alerts a year) in", ", ".join(labelled))
    caught = {}
    for setting in SETTINGS:
        cells = []
        for name, days in labelled.items():
            raised = alarms(days, replace(BUILTIN[name], false_alarms_per_year=setting, filters=()))
            caught[setting, name] = len(shocks(name)) - len(missed_shocks(name, days, raised))
            rate = sum(alarm.kind in MOVES for _, alarm in raised) / years(days)
            cells.append(f"{caught[setting, name]:4} ({rate:.2f})")
        print(f"{setting:4}", *cells)
    for name in labelled:
        others = labelled.keys() - {name}
        wanted = WANTED_SHARE * sum(len(shocks(other)) for other in others)
        chosen = min(s for s in SETTINGS if sum(caught[s, other] for other in others) >= wanted)
        print(f"without {name}: {chosen}, and it has {caught[chosen, name]} of {len(shocks(name))}")


def main():
    print("history           years  alerts/yr  misfit/yr (dnss, dns)  µs/day  shocks")
    labelled = {}
    for name, market, messages in histories(Path(os.environ["CURVESTREAM_TEST_DATA"])):
        days = built(market, messages)
        report_defaults(name, market, days)
        if shocks(name):
            labelled[name] = days
    report_settings(labelled)


if __name__ == "__main__":
    main()
