"""Which of a table's series make up the market's curve, and why the others do not."""

import datetime as dt
import re
from collections.abc import Iterable

from msgspec import Struct

from curvestream.feeds.cells.measures import Measure, RateFamily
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

    def keep(wanted: Iterable[str]) -> None:
        for name in series.keys() - kept if (kept := set(wanted)) else ():
            del series[name]

    # 1Y3M and 1Y6M, with no plain tenor and beside 1Y1Y, are forwards as that is.
    if "a forward" in left_out.values() and all(s.is_compound for s in series.values()):
        return Choice({}, left_out | dict.fromkeys(series, "a forward"), [])
    left_out |= unlike_market({name: s.measure for name, s in series.items()}, market)
    keep(series.keys() - left_out.keys())
    # "10Y" outranks "10Y Italy", but "10Y swap" is only its rival.
    worded = {s.label for s in series.values() if s.other_words}
    unworded = {name: s for name, s in series.items() if not s.other_words}
    if not any(s.label in worded and "swap" in name.lower() for name, s in unworded.items()):
        keep(unworded)
    if len({spelled.other_words for spelled in series.values()}) > 1:
        return Choice({}, left_out, list(series))
    # At one tenor, a rate outranks its own bid and ask, and a bare tenor outranks "10Y spot".
    best: dict[str, tuple[bool, bool]] = {}
    for spelled in series.values():
        best[spelled.label] = min(_rank(spelled), best.get(spelled.label, (True, True)))
    keep(name for name, s in series.items() if _rank(s) == best[s.label])
    return Choice(series, left_out, [])


def unlike_market(measures: dict[str, Measure], market: Market) -> dict[str, str]:
    """What each name is, if it is another kind of yield than the market's and others are not."""
    is_real, family = quotes_real_yields(market), family_of(market)
    unlike = [name for name, measure in measures.items() if measure.is_real != is_real]
    kind = "a nominal yield" if is_real else "a real yield"
    found = dict.fromkeys(unlike if len(unlike) < len(measures) else (), kind)
    unlike = [n for n, m in measures.items() if n not in found and m.family not in (None, family)]
    kind = "a par yield" if family == "zero" else "a zero rate"
    return found | dict.fromkeys(unlike if len(found) + len(unlike) < len(measures) else (), kind)


def _rank(spelled: SeriesName) -> tuple[bool, bool]:
    return spelled.measure.side is not None, spelled.measure.family is not None
