"""B3's daily price report, of which the DI1 futures are read."""

import datetime as dt
import re

from curvestream.conventions.calendars import add_business_days
from curvestream.feeds.files.grid import Grid, Provenance
from curvestream.feeds.files.markup import records
from curvestream.feeds.publishers.source import PullPeriod, PullSource, RequestGroup

_ORIGIN = Provenance("B3", "br-di1", "percent", whole_days=True)
_MONTH_CODES = "FGHJKMNQUVXZ"
_TICKER = re.compile(rf"DI1([{_MONTH_CODES}])([0-9]{{2}})")


def read_xml(text: str, place: str) -> Grid | None:
    if "urn:bvmf" not in text[:2000] and "PricRpt>" not in text:
        return None
    rows = [(1, ["date", "maturity", "rate"])]
    for line, fields in records(text, place, "PricRpt"):
        if ticker := _TICKER.fullmatch(fields.get("TckrSymb", "")):
            month = dt.date(2000 + int(ticker[2]), _MONTH_CODES.index(ticker[1]) + 1, 1)
            expiry = add_business_days("anbima", month, 0)
            rows.append((line, [fields.get("Dt", ""), str(expiry), fields.get("AdjstdQtTax", "")]))
    return Grid(place, rows, "XML", _ORIGIN)


def _batches(wanted: PullPeriod) -> list[RequestGroup]:
    batches = []
    day = add_business_days("anbima", max(wanted.earliest, dt.date(2022, 11, 1)), 0)
    while day <= wanted.last:
        batches.append(
            RequestGroup((f"download?filelist=SPRD{day:%y%m%d}.zip",), day, day, may_be_empty=True)
        )
        day = add_business_days("anbima", day, 1)
    return batches


SOURCE = PullSource(
    origin=_ORIGIN,
    address="https://www.b3.com.br/pesquisapregao/",
    batches=_batches,
    published_at=dt.time(20, 30),
    lag_days=0,
    calendar="Brazil/Exchange",
)
