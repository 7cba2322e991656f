"""The Bank of Canada's zero-coupon curve: decimals, under maturities in hundredths of a year."""

import datetime as dt
import re

from curvestream.feeds.files.grid import Grid, Provenance
from curvestream.feeds.publishers.source import PullPeriod, PullSource, RequestGroup

_ORIGIN = Provenance("Bank of Canada", "ca-zero", "decimal")
_SERIES = re.compile(r"ZC([0-9]{3,4})YR", re.IGNORECASE)


def recognise(grid: Grid) -> Grid | None:
    return grid.with_tenors(_tenor, _ORIGIN)


def _tenor(heading: str) -> str | None:
    series = _SERIES.fullmatch(heading)
    return series and f"{int(series[1]) / 100:g}Y"


def _batches(wanted: PullPeriod) -> list[RequestGroup]:
    path = "csv?lookupPage=lookup_yield_curve.php&dFrom={}&dTo={}"
    return [
        RequestGroup(
            (path.format(first, last),), first, last, may_be_empty=(wanted.today - first).days < 30
        )
        for first, last in wanted.years(since=dt.date(1986, 1, 1))
    ]


SOURCE = PullSource(
    origin=_ORIGIN,
    address="https://www.bankofcanada.ca/stats/results/",
    batches=_batches,
    published_at=dt.time(16, 45),
    lag_days=15,
    calendar="Canada/Settlement",
)
