"""Answers: JSON, and tables as JSON, CSV or a workbook."""

import datetime as dt
import json
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from urllib.parse import quote, urlencode

from fastapi import Request, Response

from curvestream.api.heavy import StreamedResponse
from curvestream.api.openapi import XLSX_TYPE
from curvestream.api.routes.parameters import FormatParameters, PageParameters
from curvestream.views.paging import TablePage
from curvestream.views.table import Table, encode_json
lazy from curvestream.views.xlsx import to_xlsx

_VARY = {"Vary": "Accept"}
_MOST_NOTES_BYTES = 3000

# Behind an HTTP/1.0 proxy, a dropped connection looks like the end of the file.
_CUT_SHORT = b"INCOMPLETE: the server failed before the last row\n"


def table_response(
    request: Request, table: Table, asked: FormatParameters, headers: dict[str, str] | None = None
) -> Response:
    headers = _VARY | _notes(table) | (headers or {})
    match _format(request, asked):
        case "xlsx":
            return _workbook(request, [table], headers)
        case "csv":
            return Response(table.to_csv(), headers=headers, media_type="text/csv")
    if not table.rows:  # an empty array names no column
        headers["Curvestream-Columns"] = json.dumps(list(table.columns))
    return Response(table.to_json(), headers=headers, media_type="application/json")


def paged_response(
    request: Request,
    page: TablePage,
    read_from: Callable[[dt.date], TablePage],
    asked: PageParameters,
) -> Response:
    """The page and a link to the next. A spreadsheet follows no link, so it gets every page.

    Unless the page is the last, call it in queued work.
    """
    stale_from = page.market and page.market.outdated_from
    headers = _VARY | ({"Curvestream-Stale-From": str(stale_from)} if stale_from else {})
    if page.next_from is None:
        return table_response(request, page.table, asked, headers)
    format = _format(request, asked)
    if format == "json" or "limit" in request.query_params:
        link = next_link(request, "from", page.next_from)
        return table_response(request, page.table, asked, headers | link)
    headers |= _notes(page.table)
    tables = chain([page.table], _tables_from(page.next_from, read_from))
    if format == "xlsx":
        return _workbook(request, tables, headers)
    parts = (table.to_csv(header=index == 0).encode() for index, table in enumerate(tables))
    return StreamedResponse(parts, _CUT_SHORT, headers, "text/csv")


def json_response(
    value: object, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    return Response(encode_json(value), status, headers, "application/json")


def next_link(request: Request, name: str, value: object) -> dict[str, str]:
    """A Link header: the same request with one parameter changed."""
    kept = [(key, text) for key, text in request.query_params.multi_items() if key != name]
    path = quote(request.scope["raw_path"], safe="/%")
    query = urlencode([*kept, (name, value)])
    return {"Link": f'<{str(request.base_url).rstrip("/")}{path}?{query}>; rel="next"'}


def _notes(table: Table) -> dict[str, str]:
    """As a JSON list in ASCII, cut to what proxies let through."""
    shown = list(table.notes)
    while len(json.dumps(shown)) > _MOST_NOTES_BYTES:
        shown.pop()
    if more := len(table.notes) - len(shown):
        shown.append(f"and {more} more notes")
    return {"Curvestream-Notes": json.dumps(shown)} if shown else {}


def _tables_from(
    first: dt.date | None, read_from: Callable[[dt.date], TablePage]
) -> Iterator[Table]:
    while first is not None:
        page = read_from(first)
        yield page.table
        first = page.next_from


def _workbook(request: Request, tables: Iterable[Table], headers: dict[str, str]) -> Response:
    words = re.findall("[A-Za-z0-9]+", request.scope["path"].removeprefix("/v1/markets/"))
    name = "-".join(words).removeprefix("v1-")[-100:]
    saving = {"Content-Disposition": f'attachment; filename="{name}.xlsx"'}
    return Response(to_xlsx(tables), headers=headers | saving, media_type=XLSX_TYPE)


def _format(request: Request, asked: FormatParameters) -> str:
    if asked.format:
        return asked.format
    weights = {}
    for choice in request.headers.get("accept", "").lower().split(","):
        weight = re.search(r";\s*q=(\d(?:\.\d*)?)", choice)
        weights[choice.partition(";")[0].strip()] = float(weight[1]) if weight else 1.0
    return "csv" if weights.get("text/csv", 0) > weights.get("application/json", 0) else "json"
