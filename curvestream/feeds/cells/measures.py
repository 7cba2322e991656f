"""What a series measures, judged by the words of its name: a yield, or a spread, a forward…"""

import re
from functools import lru_cache
from typing import Literal

from msgspec import Struct

from curvestream.feeds.cells.codes import in_words
from curvestream.feeds.cells.words import folded

RateFamily = Literal["zero", "par"]
Side = Literal["bid", "ask"]

LONGEST_NAME = 300

# The first that matches names the series.
_NOT_YIELDS = {
    "a breakeven": r"break ?evens?|bei|be|(implied|expected) inflation|inflation (swaps?|comp\w+)",
    "a butterfly": r"butterfly|fly|curvature|([0-9]+ ?s ?){3}",
    "a spread": r"spreads?|sprd|slope|minus|vs|versus|oas|asw|cds|term premi(um|a)|lft"
    r"|tesouro selic|([0-9]+ ?s ?){2}|利差",
    "a forward": r"forwards?|fwds?|fra|terminzins\w*|远期",
    "a discount factor": r"discount ?factors?|dfs?|diskontfaktor(en)?",
    "a discount rate or factor": r"(bank )?discount",
    "a change": r"changes?|chg|diff|difference|delta|returns?|veranderung|variation|δ",
    "a price": r"(?<!last )(?<!mid )(?<!close )prices?|kurs",
    "a statistic": r"vol|volatility|volume|duration|dv|std|stdev|stderr|z ?score|moving average",
    "an opening, high or low": r"open|high|low",
}
# How tickers and descriptions show it. "Index" does not: it ends many of Bloomberg's tickers.
_INFLATION_LINKED = re.compile(
    r"(?<![a-z0-9])(real|reel|tips|tii|ukti|ukgi|dbri|obli|oat[e€]?i|btp[e€]?i|jgbi|rrb|ilb|i/l"
    r"|infl[a-z]*|indexed|linked|linkers?|ipca|igpm|ntn.?[bc]|tesouro (educa|renda))(?![a-z])"
)
_FAMILIES: dict[RateFamily, str] = {
    "zero": r"zero( coupon)?|zc|spot",
    "par": r"par|py|coupon equivalent",
}
_SIDES: dict[Side, str] = {"bid": r"bid|geld", "ask": r"ask|asked|offer|brief"}


class Measure(Struct, frozen=True):
    not_a_yield: str | None = None  # what it is instead, such as "a spread"
    is_real: bool = False
    family: RateFamily | None = None
    side: Side | None = None


def plain_name(cell: str) -> str:
    """In lower case, without accents, and with a known code spelled out."""
    return in_words(folded(cell[:LONGEST_NAME]))


def is_inflation_linked(name: str) -> bool:
    return _INFLATION_LINKED.search(folded(name[:LONGEST_NAME])) is not None


@lru_cache(maxsize=4096)
def measure_of(cell: str) -> Measure:
    text = " ".join(re.findall(r"[0-9]+|[^\W0-9_]+", plain_name(cell)))
    # "BE 10Y" is Belgium's yield, and "10Y BE" a breakeven. FRA is France, too.
    text = re.sub(r"^(be|fra)(?= [0-9])|\bhigh (yield|grade|quality)\b", "", text)

    def says(words: str) -> bool:
        return re.search(rf"\b({words})\b", text) is not None

    families = [family for family, words in _FAMILIES.items() if says(words)]
    sides = [side for side, words in _SIDES.items() if says(words)]
    return Measure(
        next((name for name, words in _NOT_YIELDS.items() if says(words)), None),
        is_inflation_linked(plain_name(cell)),
        families[0] if len(families) == 1 else None,
        sides[0] if len(sides) == 1 else None,
    )
