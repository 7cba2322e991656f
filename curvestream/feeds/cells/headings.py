"""What a column holds, judged by its heading."""

import re
from collections.abc import Iterable
from functools import lru_cache

from curvestream.feeds.cells.tenors import UNITS
from curvestream.feeds.cells.words import folded
from curvestream.feeds.options import Unit

# Letters only. Where a table has several columns for a role, the earliest spelling wins.
_ROLES = {
    "date": "date tradedate quotedate pricedate curvedate asofdate asof valuationdate businessdate "
    "observationdate referencedate refdate recorddate effectivedate today datum stichtag data "
    "closeofbusinessdate datareferencia fecha dates timeperiod timestamp datetime "
    "day dt 基準日 日付 日期 дата database",
    "tenor": "tenor tenors term laufzeit restlaufzeit prazo plazo 年限 期限",
    "maturity": "maturity maturitydate maturities matdate expiry expirydate expiration "
    "expirationdate redemptiondate falligkeit echeance maturite datavencimento vencimento "
    "vencimiento scadenza",
    "Y": "years year maturityyears tenoryears termyears yearstomaturity ttm tau",
    "M": "months maturitymonths tenormonths termmonths",
    "D": "days maturitydays tenordays termdays daystomaturity",
    "rate": "rate quoted yield zerorate spotrate parrate paryield zeroyield interestrate rates "
    "settlementrate yields quote value obsvalue mid close last zero spot par zins zinssatz rendite "
    "taux taxa tasa tasso rendement 利回り 金利",
    # The rate, where no column has a plainer name for it.
    "yield": "midrate midyield yieldtomaturity ytm askedyield txindicativas 收益率",
    "bid": "bid bidrate bidyield bidprice pricebid pxbid geld taxacompramanha",
    "ask": "ask asked offer askrate askyield askprice priceask offerprice pxask brief "
    "taxavendamanha",
    "id": "id isin cusip bondid securityid identifier wkn bond security ticker name symbol epic "
    "description securitydescription securityname bondname giltname instrument bezeichnung",
    "coupon": "coupon couponrate cpn kupon cupom cupon",
    "price": "cleanprice priceclean clean endofday price closeprice closingprice midprice "
    "lastprice pxlast kurs prix preco precio",
    "dirty": "dirtyprice",
    "accrued": "accrued accruedinterest stuckzinsen",
    "accrual_start": "accrualstart accrualstartdate dateddate interestaccrualdate",
    "first_coupon": "firstcoupon firstcoupondate",
    "kind": "securitytype type bondtype kind coupontype ratetype curvetype measure titulo "
    "tipotitulo",
    "call": "calldate firstcalldate nextcalldate callable",
}
_SPELLINGS = {
    word: (role, rank) for role, words in _ROLES.items() for rank, word in enumerate(words.split())
}
_UNITS: dict[Unit, str] = {
    "percent": r"%|(?<![a-z])(pct|per ?cent|prozent)(?![a-z])",
    "bp": r"(?<![a-z])(bps?|basis points?)(?![a-z])",
    "decimal": r"(?<![a-z])decimal(?![a-z ])|(as|in) decimals",
}
_UNIT_WORDS = frozenset({"in", "pct", "percent", "bp", "bps", "decimal"})
_LONGEST = 300


def find_roles(headings: list[str]) -> dict[str, int]:
    """The column of each role that the headings name."""
    named = [(known, column) for column, text in enumerate(headings) if (known := _role(text))]
    return {role: column for (role, _), column in sorted(named, reverse=True)}


def role_of(heading: str) -> str | None:
    known = _role(heading)
    return known[0] if known else None


def stated_unit(cells: Iterable[str]) -> Unit | None:
    """The unit that these headings or titles name, if they name just one."""
    text = folded("|".join(cell[:_LONGEST] for cell in cells))
    named = [unit for unit, pattern in _UNITS.items() if re.search(pattern, text)]
    return named[0] if len(named) == 1 else None


@lru_cache(maxsize=4096)
def _role(heading: str) -> tuple[str, int] | None:
    text = folded(heading[:_LONGEST])
    if heading[:1].isdigit():
        return None
    words = [word for word in re.findall(r"[^\W_]+", text) if word not in _UNIT_WORDS]
    if "dirty" in words:
        return "dirty", 0
    if words and words[-1] in UNITS and role_of(" ".join(words[:-1])) in ("tenor", "maturity"):
        return UNITS[words[-1]], 0  # "Tenor (months)"
    before_remark = re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", text))  # "Date (dd/mm/yyyy)"
    return _SPELLINGS.get("".join(words)) or _SPELLINGS.get("".join(before_remark))
