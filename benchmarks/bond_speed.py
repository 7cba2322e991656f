"""A day of 300 simulated bonds, from quotes to the curve, beside QuantLib's Svensson fit."""

import sys
import time

import numpy as np
from msgspec.structs import replace

from curvestream.engine.step import MarketState, curve_step
from curvestream.models.bonds.names import BOND_METHOD_NAMES
from testbed.bond_markets import MARKET, ladder, simulated_days
from testbed.bond_peers import ql_svensson

LEAST_SPEED_UP = 10


def cpu_seconds(job, *arguments):
    start = time.process_time()
    result = job(*arguments)
    return time.process_time() - start, result


def main():
    days, _ = simulated_days(ladder(300), 12)
    # QuantLib fits when it is first asked, so building its bonds is not counted.
    fits = [cpu_seconds(ql_svensson(MARKET, d.date, d.quotes).discount, 1.0)[0] for d in days[:3]]
    print(f"QuantLib's Svensson fit {1e3 * np.median(fits):.0f} ms")
    speed_ups = {}
    for method in BOND_METHOD_NAMES:
        market, state, times = replace(MARKET, curve=method), MarketState(), []
        for day in days:
            seconds, (state, _) = cpu_seconds(curve_step, market, state, day.date, day.quotes, True)
            times.append(seconds)
        speed_ups[method] = np.median(fits) / np.median(times)
        print(
            f"{method:17} {1e3 * np.median(times):5.1f} ms, {speed_ups[method]:.0f} times as fast"
        )
    return min(speed_ups.values()) >= LEAST_SPEED_UP


if __name__ == "__main__":
    sys.exit(not main())
