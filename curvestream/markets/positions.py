"""The conventions of bonds and swaps that are valued on another instrument's curve."""

from msgspec.structs import replace

from curvestream.conventions.conventions import SWAPS
from curvestream.markets.builtin import BUILTIN, is_users_own
from curvestream.markets.market import Market

# For each currency: its market of bonds, its market of swaps, and its other markets.
_CURRENCIES = (
    ("us-treasury-bonds", "usd-sofr", "us-treasury", "us-tips"),
    ("de-bund", "eur-estr", "euro-aaa"),
    ("uk-gilt-bonds", "gbp-sonia", "uk-gilt"),
)


def for_bonds(market: Market) -> Market:
    """The market itself, or else its currency's bonds, or else its own settings as for bonds."""
    if market.quotes == "bonds":
        return market
    if currency := _currency(market):
        return BUILTIN[currency[0]]
    quoting = "par-annual" if market.quoting == SWAPS else market.quoting
    return replace(market, quotes="bonds", quoting=quoting, curve="spline")


def for_swaps(market: Market) -> Market:
    """The market itself, or else its currency's swaps, or else annual swaps on its calendar."""
    if market.quoting == SWAPS:
        return market
    if currency := _currency(market):
        return BUILTIN[currency[1]]
    day_count = "ACT/365F" if market.day_count in ("ACT/ACT", "BUS/252") else market.day_count
    return replace(market, quotes="rates", quoting=SWAPS, coupons_per_year=1, day_count=day_count)


def _currency(market: Market) -> tuple[str, ...] | None:
    """For a built-in market, or one made like it, whose conventions the user has left alone."""
    keys = "coupons", "settlement_days", "ex_dividend_days", "short_yields", "payment_lag_days"
    for currency in _CURRENCIES:
        for name in currency:
            is_builtin = name == market.name and not is_users_own(market)
            alike = keys if is_builtin else (*keys, "calendar", "quotes", "quoting", "day_count")
            if all(getattr(market, key) == getattr(BUILTIN[name], key) for key in alike):
                return currency
    return None
