"""Japan's Ministry of Finance, in English and in Japanese."""

import datetime as dt
import re

from curvestream.feeds.files.grid import Grid, Provenance
from curvestream.feeds.publishers.source import PullPeriod, PullSource, RequestGroup

_ORIGIN = Provenance("Japan's Ministry of Finance", "jp-jgb", "percent", "ymd")
_TITLE = re.compile(r"国債金利情報|Interest Rate( ?\(.*)?$", re.IGNORECASE)
_UNIT = re.compile(r"\((Unit|単位) ?: ?%\)", re.IGNORECASE)


def recognise(grid: Grid) -> Grid | None:
    for position, (_, cells) in enumerate(grid.top):
        is_title = _TITLE.match(cells[0]) and any(map(_UNIT.search, cells))
        if is_title and position + 1 < len(grid.rows):
            return grid.headed(position + 1, grid.rows[position + 1][1], _ORIGIN)
        if cells[0] == "基準日" and "40年" in cells:
            return grid.headed(position, cells, _ORIGIN)
    return None


def _batches(wanted: PullPeriod) -> list[RequestGroup]:
    history = (
        [RequestGroup(("historical/jgbcme_all.csv",), first=dt.date(1974, 9, 24))]
        if wanted.reaches_past_months
        else []
    )
    return [*history, RequestGroup(("jgbcme.csv",))]


SOURCE = PullSource(
    origin=_ORIGIN,
    address="https://www.mof.go.jp/english/policy/jgbs/reference/interest_rate/",
    batches=_batches,
    published_at=dt.time(9, 45),
    lag_days=1,
    calendar="Japan",
)
