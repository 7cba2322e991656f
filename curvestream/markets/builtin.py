"""The markets that need no config file."""

from msgspec.structs import replace

from curvestream.conventions.conventions import SWAPS
from curvestream.markets.market import NO_TIMEZONE, Market

_MARKETS = (
    Market(
        name="us-treasury",
        description="US Treasury par yields",
        quoting="par-semiannual",
        calendar="us-bond",
        timezone="America/New_York",
    ),
    Market(
        name="jp-jgb",
        description="Japanese government bond yields",
        quoting="par-semiannual",
        calendar="Japan",
        timezone="Asia/Tokyo",
    ),
    Market(
        name="euro-aaa",
        description="Euro area AAA zero rates",
        calendar="target",
        timezone="Europe/Berlin",
    ),
    Market(
        name="uk-gilt",
        description="UK gilt zero rates",
        calendar="UnitedKingdom",
        timezone="Europe/London",
    ),
    Market(name="ca-zero", description="Canadian zero rates", timezone="America/Toronto"),
    Market(
        name="br-di1",
        description="Brazilian DI1 futures",
        quoting="annual",
        day_count="BUS/252",
        calendar="anbima",
        timezone="America/Sao_Paulo",
    ),
    Market(
        name="us-treasury-bonds",
        description="US Treasury bill, note and bond prices",
        quotes="bonds",
        quoting="par-semiannual",
        calendar="us-bond",
        timezone="America/New_York",
        curve="spline",
    ),
    Market(
        name="de-bund",
        description="German federal bond prices",
        quotes="bonds",
        quoting="par-annual",
        calendar="target",
        timezone="Europe/Berlin",
        curve="spline",
        settlement_days=2,
        coupons_per_year=1,
    ),
    Market(name="zero", description="Continuous zero rates", timezone=NO_TIMEZONE),
    Market(
        name="par",
        description="Semiannual par yields",
        quoting="par-semiannual",
        timezone=NO_TIMEZONE,
    ),
)

_SWAPS = Market(name="", quoting=SWAPS, coupons_per_year=1, curve="flat-forward")

# Added after 0.1.0, so a user may have a market of the same name. A config file's table of that
# name is therefore the user's own market, unless it says that it is `like` this one.
_LATER_MARKETS = (
    replace(
        _SWAPS,
        name="usd-sofr",
        description="SOFR overnight-index swaps",
        day_count="ACT/360",
        calendar="UnitedStates/SOFR",
        settlement_days=2,
        payment_lag_days=2,
        timezone="America/New_York",
    ),
    replace(
        _SWAPS,
        name="eur-estr",
        description="€STR overnight-index swaps",
        day_count="ACT/360",
        calendar="target",
        settlement_days=2,
        payment_lag_days=1,
        timezone="Europe/Berlin",
    ),
    replace(
        _SWAPS,
        name="gbp-sonia",
        description="SONIA overnight-index swaps",
        calendar="UnitedKingdom",
        settlement_days=0,
        timezone="Europe/London",
    ),
    Market(
        name="us-tips",
        description="US Treasury real par yields",
        quoting="par-semiannual",
        calendar="us-bond",
        timezone="America/New_York",
    ),
    Market(
        name="uk-gilt-bonds",
        description="UK gilt prices",
        quotes="bonds",
        quoting="par-semiannual",
        calendar="UnitedKingdom",
        timezone="Europe/London",
        curve="spline",
        end_of_month=False,
        ex_dividend_days=7,
    ),
)

BUILTIN = {market.name: market for market in (*_MARKETS, *_LATER_MARKETS)}
LATER_NAMES = frozenset(market.name for market in _LATER_MARKETS)


def is_users_own(market: Market) -> bool:
    """Whether it only shares a later market's name: one that is `like` it keeps the description."""
    return market.name in LATER_NAMES and market.description != BUILTIN[market.name].description


# Known to every process, so the demo needs no config file, but listed only once they hold quotes.
_DEMO_MARKETS = (
    Market(name="demo-jump", description="Simulated par yields", quoting="par-semiannual"),
    Market(name="demo-drift", description="Simulated annual rates", quoting="annual"),
    Market(name="demo-volatility", description="Simulated zero rates"),
)

DEMO = {market.name: market for market in _DEMO_MARKETS}
