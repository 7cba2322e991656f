"""Publishers' and vendors' series codes, put into words."""

import re
from collections.abc import Callable

_Words = str | Callable[[re.Match[str]], str]

# In lower case. A code that spells out its tenor, such as GCAN10YR, needs no entry.
_CODES: dict[str, _Words] = {
    # FRED and the Federal Reserve's H.15
    r"d?gs([0-9]{1,2})": r"\1y",
    r"d?gs([0-9])mo?": r"\1m",
    r"[dw]?fii([0-9]{1,2})": r"\1y real",
    r"dswp([0-9]{1,2})": r"\1y swap dswp",
    r"t[0-9]+[ym]([0-9]+[ym]|ff)m?|[ab]aa10ym?": "spread",
    r"[0-9]+[ym] ?- ?(ff|effr|fed ?funds)": "spread",
    r"t[0-9]+yiem?": "breakeven",
    r"t5yifrm?": "forward",
    r"[dw]?tb[0-9](ms|wk|yr)?": "bank discount",
    r"riflgfc([my])([0-9]{2})(_n\.(b|m|wf))?": r"\2\1",
    r"riflgfc([my])([0-9]{2})_xii(_n\.(b|m|wf))?": r"\2\1 real",
    # The Federal Reserve's fitted curves
    r"(?:sveny|acmy|threefy)([0-9]{1,2})": r"\1y zero",
    r"svenpy([0-9]{2})": r"\1y par",
    r"tipsy([0-9]{2})": r"\1y real zero",
    r"tipspy([0-9]{2})": r"\1y real par",
    r"(sven1?f|tips[15]?f|threeff)[0-9]{1,2}": "forward",
    r"bkeven(py|[15]?f)?[0-9]{1,2}": "breakeven",
    r"(acmtp|threefytp)[0-9]{1,2}": "term premium",
    # ECB, Reserve Bank of Australia, Bundesbank
    r"sr_((?:[0-9]+[ym]){1,2})": r"\1 zero",
    r"if_([0-9]+[ym]){1,2}": "forward",
    r"fzcy([0-9]{1,4})d": lambda code: f"{int(code[1]) / 100:g}y zero",
    r"bbsis\.[dm]\.i\.zst\.[\w.]*?\.r([0-9]{2})xx[\w.]*\.a(?!\.)": r"\1y zero",
    r"bbsis\.[dm]\.i\.zar\.[\w.]*?\.r([0-9]{2})xx[\w.]*\.a(?!\.)": r"\1y par",
    # Refinitiv, Stooq, Bloomberg
    r"([a-z]{2})([0-9]{1,2}[ymw])t=(rr|x|tweb)": r"\2 \1",
    r"([a-z]{2})([0-9]{1,2}y)tip=(rr|x|tweb)": r"\2 \1 real",
    r"([a-z]{5})([136])([el])([0-9]{1,2}[ym])=": lambda c: f"{c[4]} {c[1]}{c[3] * int(c[2])}",
    r"([0-9]{1,2})([a-z]{2})y\.b": r"\1y \2",
    r"usggt([0-9]{1,2})y": r"\1y usgg real",
    r"usggbe[0-9]{2}": "breakeven",
    r"usyc[0-9my]+": "spread",
    r"(gdbr|gukg|gjgb|gfrn|gbtpgr|gacgb|gswiss|gt)([0-9]{1,2})": r"\2y \1",
    r"(usosfr|usso|ussw|eusa|eeswe|bpsws)([0-9]{1,2})": r"\2y \1",
    r"(usosfr|usso|eeswe|bpsws)([123])z": r"\2w \1",
    # The letters A to K count months.
    r"(usosfr|usso|eeswe|bpsws)([12]?)([a-k])": (
        lambda code: f"{12 * int(code[2] or 0) + ord(code[3]) - ord('a') + 1}m {code[1]}"
    ),
}
_WHOLE = r"(?<!\w)(?:{})(?!\w)".format
_ANY_CODE = re.compile(_WHOLE("|".join(_CODES)))


def in_words(text: str) -> str:
    """The lower-case text, with the first known code in it spelled out."""
    for code, words in _CODES.items() if _ANY_CODE.search(text) else ():
        spelled, count = re.subn(_WHOLE(code), words, text)
        if count:
            return spelled
    return text
