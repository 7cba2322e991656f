"""Constant-maturity Treasury yields from the St. Louis Fed's FRED."""

import datetime as dt
import re
from functools import partial

from msgspec.structs import replace

from curvestream.feeds.files.grid import Grid, Provenance
from curvestream.feeds.publishers.source import PullPeriod, PullSource, RequestGroup

_ORIGIN = Provenance("FRED", "us-treasury", "percent")
_REAL = Provenance("FRED (real)", "us-tips", "percent", is_real=True)
_SERIES = re.compile(r"DGS[0-9]{1,2}(MO)?", re.IGNORECASE)
_REAL_SERIES = re.compile(r"DFII[0-9]{1,2}", re.IGNORECASE)


def recognise(grid: Grid) -> Grid | None:
    return grid.with_tenors(_nominal, _ORIGIN) or grid.with_tenors(_real, _REAL)


def _nominal(heading: str) -> str | None:
    return heading if _SERIES.fullmatch(heading) else None


def _real(heading: str) -> str | None:
    return heading if _REAL_SERIES.fullmatch(heading) else None


def _batches(prefix: str, terms: str, since: dt.date, wanted: PullPeriod) -> list[RequestGroup]:
    period = f"cosd={wanted.earliest}&coed={wanted.last}"
    paths = tuple(f"fredgraph.csv?id={prefix}{term}&{period}" for term in terms.split())
    return [RequestGroup(paths, max(wanted.earliest, since), wanted.last)]


_NOMINAL = PullSource(
    origin=_ORIGIN,
    address="https://fred.stlouisfed.org/graph/",
    batches=partial(_batches, "DGS", "1MO 3MO 6MO 1 2 3 5 7 10 20 30", dt.date(1962, 1, 2)),
    published_at=dt.time(16, 45),
    lag_days=1,
)
_real_batches = partial(_batches, "DFII", "5 7 10 20 30", dt.date(2003, 1, 2))
SOURCE = replace(_NOMINAL, real=replace(_NOMINAL, origin=_REAL, batches=_real_batches))
