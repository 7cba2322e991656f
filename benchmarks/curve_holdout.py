"""How well `tracked` forecasts quotes that it is never given, and how honest its band is.

CURVESTREAM_TEST_DATA=... python -m benchmarks.curve_holdout [HISTORY...]
"""

import numpy as np
from scipy.interpolate import PchipInterpolator

from benchmarks.curve_files import histories
from curvestream.engine.rate_curve import day_quotes
from curvestream.engine.step import MarketState, curve_step
from curvestream.models.curves.study import withhold
from testbed.quoting import quoting


def one_end(years, random, day):
    return years == years[random.choice([0, -1])]


def all_but_one(years, random, day):
    return years != random.choice(years)


def for_a_month(years, random, day):
    """The same inner quote for 20 days, then none for 5."""
    place = np.random.default_rng(day // 25).integers(1, len(years) - 1)
    return (np.arange(len(years)) == place) & (day % 25 < 20)


def one_inner(years, random, day):
    return years == random.choice(years[1:-1])


# name: which quotes are withheld, and what is remembered of earlier days
TRIALS = {
    "the paper's": (lambda years, random, day: withhold(years, random), "given"),
    "one end": (one_end, "given"),
    "20-day gaps": (for_a_month, "given"),
    "no history": (one_inner, "nothing"),
    "open, 1 quote": (all_but_one, "all"),
}


def trial(market, messages, choose, remembered):
    """For each withheld quote, in bp: the error of `tracked`, its band, and PCHIP's error."""
    state, random, rows = MarketState(), np.random.default_rng(0), []
    for number, message in enumerate(messages):
        date, day = message.date, day_quotes(market.instrument_on(message.date), message.quotes)
        withheld = choose(day.years, random, number)
        years, rates, kept = day.years[withheld], day.rates_pct[withheld], day.only(~withheld)
        given = [quote for quote in message.quotes if quote.instrument in kept.instruments]
        after, built = curve_step(market, state, date, given, final=remembered != "all")
        if remembered == "all":
            state = curve_step(market, state, date, message.quotes, True)[0]
        elif remembered == "given":
            state = after
        peer = np.interp(years, kept.years, kept.rates_pct)
        if len(given) > 1:
            peer = PchipInterpolator(kept.years, kept.rates_pct)(years.clip(*kept.years[[0, -1]]))
        ours = quoting(market.quoting).quoted_pct(built.curve, years)
        rows.append([100 * (ours - rates), built.curve.stderr(years), 100 * (peer - rates)])
    return np.hstack(rows)


def main():
    print("history        withheld        quotes  tracked bp  pchip bp  ratio  in 95% band")
    for name, market, messages in histories():
        for label, how in TRIALS.items():
            errors, stderr, peer = np.abs(trial(market, messages, *how))
            print(
                f"{name:14} {label:14} {len(errors):7,} {errors.mean():11.2f} {peer.mean():9.2f} "
                f"{errors.mean() / peer.mean():6.2f} {np.mean(errors <= 1.96 * stderr):12.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
