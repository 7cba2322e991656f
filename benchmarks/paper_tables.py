"""Both tests on the Federal Reserve's yields, beside the figures in their papers.

CURVESTREAM_TEST_DATA=... python -m benchmarks.paper_tables
"""

import os
from pathlib import Path

from testbed.paper_tables import BARDSLEY_METHODS, bardsley_rows, h15, horvath_rows


def show(title, rows):
    print(title)
    for period, ours, papers in rows:
        print(f"{period:23} ours ", *(f"{value:8.4f}" for value in ours))
        print(f"{'':23} paper", *(f"{value:7.3f} " for value in papers))


def main():
    yields = h15(Path(os.environ["CURVESTREAM_TEST_DATA"]))
    show("Horváth, Table I: c1, c2, c3, λ a month; their standard errors", horvath_rows(yields))
    methods = ", ".join(BARDSLEY_METHODS)
    show(f"\nBardsley, Table 2: {methods} with a variance break; without", bardsley_rows(yields))


if __name__ == "__main__":
    main()
