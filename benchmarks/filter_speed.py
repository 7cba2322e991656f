"""The three filters beside filterpy's EKF, on 3,000 simulated days by 13 maturities."""

import sys
import time

import numpy as np

from curvestream import StateSpace, run_filter
from testbed.state_spaces import filterpy_ekf, settings, simulate

ROUNDS = 7
LEAST_SPEED_UP = {"ekf": 50, "ukf": 15, "pf": 1 / 5}


def cpu_seconds(job):
    start = time.process_time()
    job()
    return time.process_time() - start


def main():
    model = StateSpace(**settings())
    frame, true_curves, _ = simulate(model, 3000)
    jobs = {
        name: lambda name=name: run_filter(frame, model, name).states for name in LEAST_SPEED_UP
    }
    jobs["filterpy"] = lambda: filterpy_ekf(frame, model)
    # The jobs take turns, so that a busy machine slows them alike. The first round compiles.
    rounds = [[cpu_seconds(job) for job in jobs.values()] for _ in range(ROUNDS + 1)]
    seconds = dict(zip(jobs, np.median(rounds[1:], axis=0), strict=True))

    gap = np.abs(jobs["ekf"]().to_numpy() - filterpy_ekf(frame, model)[0]).max()
    met = gap <= 1e-6
    print(f"filterpy's EKF {1e3 * seconds['filterpy']:.0f} ms; ours differs by at most {gap:.1e}")
    for name, least in LEAST_SPEED_UP.items():
        errors = run_filter(frame, model, name).curves().to_numpy() - true_curves
        error_bp, speed_up = 100 * np.sqrt(np.mean(errors**2)), seconds["filterpy"] / seconds[name]
        met &= speed_up >= least and error_bp <= 1.5
        print(
            f"{name:3} {1e3 * seconds[name]:7.1f} ms, {speed_up:5.2f} times as fast "
            f"(target {least:g}), {error_bp:.2f} bp from the true curve (target 1.5)"
        )
    sys.exit(0 if met else "a target was missed")


if __name__ == "__main__":
    main()
