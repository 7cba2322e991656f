"""The Federal Reserve's H.15 release: five rows about the series, then the header."""

import re

from curvestream.feeds.files.grid import Grid, Provenance

_ORIGIN = Provenance("Federal Reserve H.15", "us-treasury", "percent")
# Nominal and daily: the inflation-indexed series are RIFLGFCY10_XII_N.B.
_SERIES = re.compile(r"RIFLGFC([MY])([0-9]{2})(_N\.B)?", re.IGNORECASE)


def recognise(grid: Grid) -> Grid | None:
    return grid.with_tenors(_tenor, _ORIGIN)


def _tenor(heading: str) -> str | None:
    series = _SERIES.fullmatch(heading)
    return series and f"{int(series[2])}{series[1].upper()}"
