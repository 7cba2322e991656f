"""The particle filter's one-day predictive log-likelihood less the EKF's, on every real history.

Each is the density of a day's accepted quotes, from the days before it. A first day has none.
"""

import sys
from unittest.mock import patch

import numpy as np

from benchmarks.filter_markets import EVERY_HISTORY, real_past
from curvestream.engine.filtering import filter_options
from curvestream.models.filters import jump_filter
from curvestream.models.filters.calibration import parameters_for
from curvestream.models.filters.history import replay

LEAST_GAIN = 0.5


def filtered(past, name):
    model = parameters_for(past.market.family, None)
    return list(replay(past.history, model, name, filter_options(past.market)))[1:]


def main():
    met = True
    print(
        "file, days | gain a day: mean, median, and mean with quote errors like the EKF's | "
        "volatility: 10th, 50th and 90th percentiles | jumps a year"
    )
    for pattern in EVERY_HISTORY:
        past = real_past(pattern)
        ekf, pf = filtered(past, "ekf"), filtered(past, "pf")
        with patch.multiple(jump_filter, MOST_PERSISTENCE=0.0, LEAST_NOISE=1.0):
            forgetful = filtered(past, "pf")
        base, own, plain = (
            np.array([d.log_likelihood for d in days]) for days in (ekf, pf, forgetful)
        )
        gains = np.mean(own - base), np.median(own - base), np.mean(plain - base)
        volatility = np.percentile([day.volatility for day in pf], [10, 50, 90])
        jumps = 252 * np.mean([day.jump_probability > 0.5 for day in pf])
        print(f"{pattern:36}{len(pf):6} |", *(f"{gain:5.1f}" for gain in gains), end=" | ")
        print(*(f"{v:.2f}" for v in volatility), f"| {jumps:.1f}", flush=True)
        met &= gains[0] >= LEAST_GAIN
    sys.exit(0 if met else "a target was missed")


if __name__ == "__main__":
    main()
