"""The filters' accuracy against their cost: the simulation of Kawakatsu (2020), section 4."""

import time

import numpy as np

from curvestream import StateSpace, run_filter
from testbed.state_spaces import simulate

SAMPLES, DAYS = 20, 3000
MATURITIES = {
    9: np.array([1 / 12, 0.5, 1, 2, 3, 5, 7, 10, 20]),
    13: np.array([1, 1.5, 2, 3, 4, 5, 7, 8, 9, 10, 15, 20, 25]),
}
# The paper prints 0.97 and 0.83, the means of the logs of the ECB's time constants 1/λ.
MODEL = StateSpace(
    family="dnss",
    mean=[2.6, -1.8, 11.7, -11.3, -0.97, -0.83],
    transition=0.9 * np.eye(6),
    state_cov=1e-2 * np.eye(6),
    quote_var=1e-5,
)
FILTERS = {
    "ekf": {"method": "ekf"},
    "ukf equal": {"method": "ukf"},
    "ukf half": {"method": "ukf", "sigma_weights": "half"},
    "pf 99": {"method": "pf", "particles": 99},
    "pf 999": {"method": "pf", "particles": 999},
}


def measure(sample, options):
    """CPU seconds, each state's mean absolute scaled error, and the curve's error in bp."""
    frame, curves, states = sample
    start = time.process_time()
    result = run_filter(frame, MODEL, **options)
    seconds = time.process_time() - start
    naive = np.abs(np.diff(states, axis=0)).mean(axis=0)
    scaled = np.abs(result.states.to_numpy() - states).mean(axis=0) / naive
    return seconds, *scaled, 100 * np.sqrt(np.mean((result.curves().to_numpy() - curves) ** 2))


def main():
    print(f"Medians of {SAMPLES} samples: maturities, filter, ms,", *MODEL.names, "curve_bp")
    for count, years in MATURITIES.items():
        samples = [simulate(MODEL, DAYS, years, seed) for seed in range(SAMPLES)]
        for name, options in FILTERS.items():
            seconds, *errors = np.median([measure(sample, options) for sample in samples], axis=0)
            print(f"{count:2} {name:10}{1e3 * seconds:5.0f}", *(f"{e:6.2f}" for e in errors))


if __name__ == "__main__":
    main()
