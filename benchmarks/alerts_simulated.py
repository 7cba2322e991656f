"""False alarms and delays on simulated markets, beside river's Page-Hinkley and ADWIN.

python -m benchmarks.alerts_simulated

Each of river's methods runs twice, on the level's daily moves and on their sizes, in units of
the true 5 bp. Both runs are tuned alike on the quiet history, until together they raise at least
as many false alarms as ours.
"""

import copy
from collections import Counter
from functools import cache, partial

import numpy as np
from msgspec.structs import replace
from river import drift

from testbed.simulated_markets import WORLDS, YEARS, daily_moves_bp, rates_pct
from testbed.watching import MOVES, NO_MISFIT, alarms, observed, steps

QUIET_YEARS, DAYS_A_YEAR = 200, 252
TRIALS, BEFORE, AFTER = 100, 300, 60
ONE_EVENT_DAYS = 20

EVENTS = {
    "60 bp jump": lambda moves: moves + 60 * (np.arange(len(moves)) == 0)[:, None],
    "tripled volatility": lambda moves: 3 * moves,
    "4 bp a day": lambda moves: moves + 4,
}

# name: detectors of the moves and of their sizes, given a strictness. Page-Hinkley's allowance
# is half of the change to be found.
PEERS = {
    "Page-Hinkley": (
        lambda strictness: drift.PageHinkley(delta=0.4, threshold=strictness),
        lambda strictness: drift.PageHinkley(delta=0.8, threshold=strictness, mode="up"),
    ),
    "ADWIN": (lambda strictness: drift.ADWIN(delta=min(np.exp(2 - strictness), 1), clock=1),) * 2,
}


def trials(world):
    """For each trial, the rates under each event. They share the days before it."""
    for seed in range(1, TRIALS + 1):
        before, after = np.split(daily_moves_bp(BEFORE + AFTER, seed, world), [BEFORE])
        yield [rates_pct(np.vstack([before, event(after)]), seed) for event in EVENTS.values()]


def our_first_alarms(cases):
    """The delay and the kind, under each event."""
    *_, (state, _, _) = steps(observed(cases[0][:BEFORE]))
    found = (alarms(observed(rates)[BEFORE:], state=state, kinds=MOVES) for rates in cases)
    return [(raised[0][0], raised[0][1].kind) if raised else (np.inf, "none") for raised in found]


def hidden_shocks():
    """The share of large shocks that raise a jump on their day, though an alert came before."""
    found, long_end = Counter(), np.interp(YEARS, [2, 10, 30], [0, 0.45, 1])
    for seed in range(1, TRIALS + 1):
        before, after = np.split(daily_moves_bp(BEFORE + AFTER, seed), [BEFORE])
        *_, (state, _, _) = steps(observed(rates_pct(before, seed)))
        volatile, shaken = 3 * after, after[:3].copy()
        volatile[-1] += 100
        shaken[0] += 60
        shaken[2] -= 113 * long_end
        cases = {
            f"100 bp after {AFTER} days of tripled volatility": volatile,
            "the 30Y 113 bp down, two days after a jump of 60": shaken,
        }
        for name, moves in cases.items():
            days = observed(rates_pct(np.vstack([before, moves]), seed))[BEFORE:]
            raised = alarms(days, state=state, kinds=["jump"])
            found[name] += len(days) - 1 in dict(raised)
    return {name: count / TRIALS for name, count in found.items()}


def level_signals(rates):
    level = rates[:, 2:8].mean(axis=1)
    moves = np.diff(level, prepend=level[0]) / 0.05
    return moves.tolist(), np.abs(moves).tolist()


def detections(detector, signal):
    for day, value in enumerate(signal):
        detector.update(value)
        if detector.drift_detected:
            yield day


def events_a_year(days):
    return np.sum(np.diff(sorted(days), prepend=-np.inf) > ONE_EVENT_DAYS) / QUIET_YEARS


def strictness_for(false_days, rate):
    low, high = 1.0, 100.0
    for _ in range(9):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if events_a_year(false_days(middle)) > rate else (low, middle)
    return low


def tuned(makers, rates, rate):
    """The peer's two detectors, and their false-alarm rate. The error goes in its favour."""

    def false_days(make, signal, strictness):
        return list(detections(make(strictness), signal))

    pairs = zip(makers, level_signals(rates), strict=True)
    runs = [cache(partial(false_days, make, signal)) for make, signal in pairs]
    for share in np.linspace(0.5, 1, 11):
        chosen = [strictness_for(run, share * rate) for run in runs]
        days = [day for run, each in zip(runs, chosen, strict=True) for day in run(each)]
        if events_a_year(days) >= rate:
            break
    return [make(each) for make, each in zip(makers, chosen, strict=True)], events_a_year(days)


def peer_detections(detectors, rates):
    pairs = zip(copy.deepcopy(detectors), level_signals(rates), strict=True)
    return [day for detector, signal in pairs for day in detections(detector, signal)]


def peer_delays(detectors, cases):
    found = (peer_detections(detectors, rates) for rates in cases)
    return [min((d - BEFORE for d in days if d >= BEFORE), default=np.inf) for days in found]


def report(name, rate, delays):
    medians = np.quantile(delays, 0.5, axis=0, method="higher")
    found = np.isfinite(delays).mean(axis=0)
    cells = (f"{median:12.0f} ({share:4.0%})" for median, share in zip(medians, found, strict=True))
    print(f"{name:24} {rate:9.2f}", *cells)


def main():
    print(f"Median days from the event's first day to an alarm (share found in {AFTER} days)")
    print(f"{'':24} {'false/yr':>9}", *(f"{event:>19}" for event in EVENTS))
    quiet = {w: rates_pct(daily_moves_bp(QUIET_YEARS * DAYS_A_YEAR, 0, w)) for w in WORLDS}
    for world, rates in quiet.items():
        kinds = Counter(alarm.kind for _, alarm in alarms(observed(rates)))
        rate, all_cases = sum(kinds[kind] for kind in MOVES) / QUIET_YEARS, list(trials(world))
        firsts = [our_first_alarms(cases) for cases in all_cases]
        report(f"{world}: curvestream", rate, [[delay for delay, _ in row] for row in firsts])
        print(f"  and {kinds['trend'] / QUIET_YEARS:.2f} false trends a year")
        if world != "standard":
            continue
        for event, column in zip(EVENTS, zip(*firsts, strict=True), strict=True):
            print(f"  {event} is called", dict(Counter(kind for _, kind in column).most_common()))
        for name, makers in PEERS.items():
            detectors, reached = tuned(makers, rates, rate)
            report(f"{world}: {name}", reached, [peer_delays(detectors, c) for c in all_cases])

    for name, share in hidden_shocks().items():
        print(f"{name}: {share:.0%} raise a jump that day")

    print("\nfalse_alarms_per_year: asked for, and measured on the standard market")
    for asked, years in ((0.05, QUIET_YEARS), (1, 100), (3, 40), (12, 20)):
        days = observed(quiet["standard"][: years * DAYS_A_YEAR])
        raised = alarms(days, replace(NO_MISFIT, false_alarms_per_year=asked), kinds=MOVES)
        print(f"{asked:6.2f} {len(raised) / years:6.2f}")


if __name__ == "__main__":
    main()
