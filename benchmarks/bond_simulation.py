"""The paper's simulation (section 5): bias, error and the coverage of the 95% bands."""

import sys

import numpy as np

from testbed.bond_simulation import DESIGNS, NOISE_BP, YEARS, one_run

METHODS = ("local-constant", "local-exponential", "spline")
TIMES = np.linspace(0.1, 0.9, 9)
# The correlation between neighbouring lines of bonds, and between one date and the next.
ERRORS = {"independent": (0.0, 0.0), "correlated": (0.5, 0.8)}


def main(runs=20):
    print(f"{runs} runs at each of {len(TIMES)} times; prices are off by {NOISE_BP:g} bp of yield.")
    print("Each cell is for the zero rates at 5, 10 and 40 months.")
    for design in DESIGNS:
        for name, correlations in ERRORS.items():
            random = np.random.default_rng(0)
            errors_bp, stderr_bp = np.empty((2, len(METHODS), len(TIMES), runs, len(YEARS)))
            for at, run in np.ndindex(len(TIMES), runs):
                truth, curves = one_run(design, TIMES[at], METHODS, random, *correlations)
                errors_bp[:, at, run] = [100 * (curve.zero(YEARS) - truth) for curve in curves]
                stderr_bp[:, at, run] = [curve.stderr(YEARS) for curve in curves]
            for method, errors, stderr in zip(METHODS, errors_bp, stderr_bp, strict=True):
                bias = np.abs(errors.mean(axis=1)).mean(axis=0)
                rmse = np.sqrt((errors**2).mean(axis=(0, 1)))
                covered = 100 * (np.abs(errors) <= 1.96 * stderr).mean(axis=(0, 1))
                print(
                    f"{design:9} {name:11} {method:17} bias {_cell(bias)} bp  "
                    f"rmse {_cell(rmse)} bp  covered {_cell(covered)}% (all {covered.mean():.0f}%)"
                )


def _cell(numbers):
    return " ".join(f"{number:5.1f}" for number in numbers)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
