"""The size and power of both tests on their papers' simulations, and their speed.

python -m benchmarks.paper_simulations [REPLICATIONS]
"""

import sys
import time

import numpy as np

from curvestream import break_test, fit_test
from testbed.simulated_markets import (
    YEARS,
    bardsley_frame,
    daily_moves_bp,
    frame_of,
    horvath_frame,
    rates_pct,
)

SMALL_CHANGE, LARGE_CHANGE = (-0.34, -0.18, -0.17), (-0.65, -0.5, -0.29)

# The shares rejected at 5% in Bardsley's Tables 3 to 5: no change, a small one, a large one.
BARDSLEY = {
    "proj-sim": (0.052, 0.846, 1.0),
    "proj-eigen": (0.051, 0.886, 1.0),
    "nf-eigen": (0.057, 0.907, 1.0),
}
# (days, autocorrelation, second hump): the share in Horváth's Table VIII or IX. Its power table
# stops at 200 days.
HORVATH = {
    (500, 0.1, (0, 0.15)): 0.050,
    (500, 0.5, (0, 0.15)): 0.069,
    (200, 0.5, (-0.040, 0.15)): 0.549,
    (200, 0.5, (-0.081, 0.15)): 0.986,
    (200, 0.1, (-0.040, 0.30)): 0.649,
    (500, 0.5, (-0.040, 0.15)): np.nan,
}


def report(name, paper, test, frames):
    test(frames[0])
    start = time.process_time()
    rejected = np.mean([test(frame).p_value < 0.05 for frame in frames])
    milliseconds = 1000 * (time.process_time() - start) / len(frames)
    print(f"{name:58} {rejected:6.1%} {paper:6.1%} {milliseconds:7.1f}")


def main(replications=1000):
    random = np.random.default_rng(0)
    print(f"{'rejected at 5%':58} {'ours':>6} {'paper':>6} {'ms/test':>7}")
    for case, shift in enumerate([(0, 0, 0), SMALL_CHANGE, LARGE_CHANGE]):
        count = replications // 10 if shift == LARGE_CHANGE else replications
        frames = [bardsley_frame(random, shift=shift) for _ in range(count)]
        for method, paper in BARDSLEY.items():
            report(
                f"{method}, change {shift}",
                paper[case],
                lambda frame, method=method: break_test(frame, method, [frame.index[250]]),
                frames,
            )
    for (days, root, hump), paper in HORVATH.items():
        frames = [horvath_frame(random, days, root, hump) for _ in range(replications)]
        report(f"fit test, {days} days, ρ {root}, second hump {hump}", paper, fit_test, frames)

    walks = [frame_of(rates_pct(daily_moves_bp(500, s), s), YEARS) for s in range(replications)]
    report("proj-eigen, random walk", np.nan, break_test, walks)
    report(
        "proj-eigen, random walk with a variance break",
        np.nan,
        lambda frame: break_test(frame, variance_breaks=[frame.index[250]]),
        walks,
    )

    print("\nA search of 1,500 days")
    for planted in ((), (400, 750, 1100)):
        counts = []
        for _ in range(replications // 10):
            frame = bardsley_frame(random, 1500, LARGE_CHANGE if planted else (0, 0, 0), planted)
            found = break_test(frame, variance_breaks=[frame.index[750]], search=True).changes
            rows = frame.index.searchsorted([str(change.date) for change in found])
            hits = sum(np.abs(rows - row).min(initial=99) <= 30 for row in planted)
            counts.append((hits, len(rows) - hits))
        hits, others = np.mean(counts, axis=0)
        print(f"{len(planted)} changes: {hits:.2f} found within 30 days, {others:.2f} others")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
