"""Which of a table's series make up the market's curve, and why the others do not."""

import datetime as dt
import re
from collections.abc import Iterable

from msgspec import Struct

from curvestream.feeds.cells.measures import RateFamily
from curvestream.feeds.cells.tenors import SeriesName, other_series, spelled_tenor
from curvestream.markets.market import Market


class Choice(Struct, frozen=True):
    taken: dict[str, SeriesName]  # by heading or cell
    left_out: dict[str, str]  # what each is, such as "a spread"
    rivals: list[str]  # if nothing is taken because several curves could be meant


def family_of(market: Market) -> RateFamily:
    return "par" if market.instrument_on(dt.date.min).pays_coupons else "zero"


def quotes_real_yields(market: Market) -> bool:
    about = f"{market.name} {market.description}".lower()
    return re.search(r"\b(real(?!.time)|tips|linked|linkers?)\b", about) is not None


def choose_series(names: Iterable[str], market: Market) -> Choice:
    """Nominal or real, and zero or par, as the market is; then the series of one wording."""
    names = [name for name in dict.fromkeys(names) if re.search(r"[^\W0-9]", name)]  # with a letter
    left_out = {name: kind for name in names if (kind := other_series(name))}
    series = {name: spelled for name in names if (spelled := spelled_tenor(name))}
    trusted = {spelled.other_words for spelled in series.values() if not spelled.is_doubtful}
    series = {name: s for name, s in series.items() if s.other_words in trusted}

    def keep(wanted: Iterable[str], what_the_rest_is: str | None) -> None:
        if kept := set(wanted):
            for name in [name for name in series if name not in kept]:
                del series[name]
                if what_the_rest_is:
                    left_out[name] = what_the_rest_is

    is_real, family = quotes_real_yields(market), family_of(market)
    keep(
        (name for name, s in series.items() if s.measure.is_real == is_real),
        "a nominal yield" if is_real else "a real yield",
    )
    keep(
        (name for name, s in series.items() if s.measure.family in (None, family)),
        "a par yield" if family == "zero" else "a zero rate",
    )
    # "10Y" outranks "10Y Italy", but "10Y swap" is only its rival.
    worded = {s.label for s in series.values() if s.other_words}
    unworded = {name: s for name, s in series.items() if not s.other_words}
    if not any(s.label in worded and "swap" in name.lower() for name, s in unworded.items()):
        keep(unworded, None)
    if len({spelled.other_words for spelled in series.values()}) > 1:
        return Choice({}, left_out, list(series))
    # At one tenor, a rate outranks its own bid and ask, and a bare tenor outranks "10Y spot".
    best: dict[str, tuple[bool, bool]] = {}
    for spelled in series.values():
        best[spelled.label] = min(_rank(spelled), best.get(spelled.label, (True, True)))
    keep((name for name, s in series.items() if _rank(s) == best[s.label]), None)
    return Choice(series, left_out, [])


def _rank(spelled: SeriesName) -> tuple[bool, bool]:
    return spelled.measure.side is not None, spelled.measure.family is not None
