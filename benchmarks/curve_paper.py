"""`compare` on the DI1 file, beside Tables 2.4 and 2.7 of Stivali (2023).

CURVESTREAM_TEST_DATA=... python -m benchmarks.curve_paper
"""

import json
import subprocess
import sys

from benchmarks.curve_files import data_folder
from testbed.histories import FILES

# method: mean absolute error in bp, out of sample and with one quote disturbed
PAPER = {
    "loess": (1.88, 7.70),
    "smoothing-spline": (2.03, 6.80),
    "mcculloch": (3.15, 8.73),
    "five-factor": (10.42, 12.10),
    "kernel-cv": (10.58, 14.82),
    "svensson": (11.72, 13.25),
    "kernel": (12.07, 11.33),
    "bliss": (12.14, 13.02),
    "nelson-siegel": (12.17, 13.25),
    "polynomial": (13.58, 14.53),
    "nelson-siegel-fixed": (16.24, 16.16),
}


def main():
    command = "compare", str(data_folder() / FILES["br-di1"]), "--market=br-di1", "--format=json"
    rows = json.loads(subprocess.check_output([sys.executable, "-m", "curvestream", *command]))
    print("method               hold-out bp  paper  disturbed bp  paper  mean rank")
    for row in rows:
        held, disturbed = PAPER.get(row["method"], ("", ""))
        print(
            f"{row['method']:20} {row['holdout_mae_bp']:11.2f} {held:>6} "
            f"{row['disturbed_mae_bp']:13.2f} {disturbed:>6} {row['mean_rank']:10.2f}"
        )
    print(
        f"{row['days']:,} days; mean ranks differ at 5% if {row['critical_difference']:.2f} apart"
    )


if __name__ == "__main__":
    main()
