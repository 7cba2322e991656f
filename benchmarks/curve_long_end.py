"""The curve beyond its last quote, beside a flat line, with the 30Y never shown.

CURVESTREAM_TEST_DATA=... python -m benchmarks.curve_long_end
"""

import os

import numpy as np
from msgspec.structs import replace

from curvestream.conventions.tenors import parse_tenor
from curvestream.engine.days import closing_curves
from testbed.histories import every_history

LONGEST_SHOWN_YEARS = (29.9, 20, 10)
MOST_DAYS = 600


def errors_bp(market, messages, longest_years):
    """For each day with a 30Y: our error, a flat line's, and our standard error."""
    for message in messages:
        rates = {parse_tenor(q.tenor).years: q.rate_pct for q in message.quotes if q.tenor}
        shown = [q for q in message.quotes if 30 in rates and term(q) <= longest_years]
        for date, day in closing_curves(market, [replace(message, quotes=tuple(shown))]):
            instrument = market.instrument_on(date)
            years = np.array([instrument.tenor_years("30Y")])
            ours, flat = instrument.quoted_pct(day.curve, years)[0], max(shown, key=term).rate_pct
            yield 100 * (ours - rates[30]), 100 * (flat - rates[30]), day.curve.stderr(years)[0]


def term(quote):
    return parse_tenor(quote.tenor).years


def main():
    print("history            shown to   error   flat  ratio    bias  in the 95% band")
    for name, market, messages in every_history(os.environ["CURVESTREAM_TEST_DATA"]):
        days = messages[:: -(-len(messages) // MOST_DAYS)]
        for longest_years in LONGEST_SHOWN_YEARS:
            if rows := list(errors_bp(market, days, longest_years)):
                ours, flat, stderr = np.transpose(rows)
                error, flat_error = np.abs(ours).mean(), np.abs(flat).mean()
                print(
                    f"{name:18} {longest_years:8} {error:7.1f} {flat_error:6.1f} "
                    f"{error / flat_error:6.2f} {ours.mean():7.1f} "
                    f"{np.mean(np.abs(ours) < 1.96 * stderr):8.1%}"
                )


if __name__ == "__main__":
    main()
