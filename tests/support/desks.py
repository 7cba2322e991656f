"""A store with something of everything that the page shows."""

from msgspec.structs import replace

from curvestream.stream.owner import Owner
from testbed import bond_markets
from testbed.streams import calm_days, feed, quick_markets, shifted

# Markup for HTML and for plotly, and what has a meaning in an address.
ODD = '<img src=x onerror=alert(1)>/<b>&"é #?'
ODD_BOND = '<a href="//x">%{y}</a>'
BONDS = bond_markets.MARKET.name

JUMP_ON, BAD_ON = 100, 110
DAYS = calm_days(120, ODD, jump_on=JUMP_ON)
DAYS[BAD_ON] = shifted(DAYS[BAD_ON], 40, only="5Y")
DRIFTING = [shifted(d, 0.06 * max(n - 90, 0)) for n, d in enumerate(calm_days(120, "euro-aaa"))]


def desk_markets():
    markets = quick_markets()
    markets[ODD] = replace(markets["zero"], name=ODD, description="<i>Ours</i> & theirs")
    markets[BONDS] = replace(bond_markets.MARKET, filters=())
    markets["euro-aaa"] = replace(markets["euro-aaa"], filters=())
    return markets


def fill_desk(store):
    """`ODD` has `DAYS`. Of the bonds, `ODD_BOND` is 6 bp cheap and B030 is 6 bp rich."""
    bonds = bond_markets.ladder(50)
    bonds[20] = replace(bonds[20], id=ODD_BOND)
    (day,), (curve,) = bond_markets.simulated_days(bonds, 1, noise_bp=1.0)
    quotes = list(day.quotes)
    for place, error_bp in (20, 6), (30, -6):
        quotes[place] = bond_markets.priced(bonds[place], day.date, curve, error_bp)
    report = feed(
        Owner(store, desk_markets()), [*DAYS, *DRIFTING, replace(day, quotes=tuple(quotes))]
    )
    assert not report.rejections


def rate_pct(day, tenor):
    return next(quote.rate_pct for quote in day.quotes if quote.tenor == tenor)
