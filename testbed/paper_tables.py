"""What the two papers report on the Federal Reserve's H.15 yields."""

import pandas as pd

from curvestream import break_test, fit_test
from testbed.simulated_markets import HORVATH_YEARS

# Horváth et al. (2022), Table I: c1, c2, c3 and λ a month, then their standard errors.
HORVATH = {
    ("1990-07", "1991-03"): ([8.637, -1.566, -1.645, 0.096], [0.068, 0.099, 0.112, 0.005]),
    ("2020-02", "2020-08"): ([1.908, -1.563, -1.729, 0.020], [0.039, 0.093, 0.118, 0.001]),
}

# Bardsley et al. (2017), Table 2: p-values with a variance break in the middle, then with none.
BARDSLEY_METHODS = ("proj-sim", "proj-eigen", "nf-eigen")
BARDSLEY = {
    ("2008-03-20", "2009-03-19"): ([0.015, 0.017, 0.001], [0.879, 0.852, 0.262]),
    ("2005-06-30", "2006-06-29"): ([0.001, 0.000, 0.002], [0.567, 0.505, 0.572]),
    ("2012-02-16", "2013-02-14"): ([0.681, 0.669, 0.558], [0.804, 0.777, 0.763]),
}


def h15(data_folder):
    path = data_folder / "us/frb_h15_1962_2024.csv"
    frame = pd.read_csv(path, skiprows=5, index_col=0, parse_dates=True, na_values="ND")
    return frame.set_axis(HORVATH_YEARS, axis=1).dropna(how="all")


def horvath_rows(yields):
    """(period, ours, the paper's), as estimates followed by standard errors."""
    for (first, last), (params, stderr) in HORVATH.items():
        result = fit_test(yields[first:last].dropna(axis=1))
        ours = [
            *result.params[:3],
            result.params[3] / 12,
            *result.stderr[:3],
            result.stderr[3] / 12,
        ]
        yield f"{first}..{last}", ours, params + stderr


def bardsley_rows(yields):
    """(period, our p-values, the paper's), with the variance break and then without."""
    for (first, last), (with_break, without) in BARDSLEY.items():
        frame = yields[first:last].drop(columns=20)
        ours = [
            break_test(frame, method, breaks).p_value
            for breaks in ([frame.index[len(frame) // 2]], [])
            for method in BARDSLEY_METHODS
        ]
        yield f"{first}..{last}", ours, with_break + without
