"""Answers: JSON, and tables as JSON or CSV, a page of whole days at a time."""

import datetime as dt
import re
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from fastapi import Request, Response
from msgspec.structs import replace
from sqlalchemy import Connection, Select, func

from curvestream.api.routes.parameters import FormatParameters
from curvestream.storage.reading import Period
from curvestream.views.table import Table, encode_json


class Page(NamedTuple):
    period: Period
    next_from: dt.date | None = None


def first_page(db: Connection, rows: Select[Any], period: Period, most: int) -> Page:
    """The period's first days that together have at most `most` of the rows, or else one day."""
    date = rows.selected_columns.date
    days = rows.with_only_columns(date).order_by(None).order_by(date)
    beyond = db.scalar(days.offset(most).limit(1))
    if beyond is None:
        return Page(period)
    if beyond == db.scalar(days.limit(1)):
        beyond = db.scalar(days.where(date > beyond).limit(1))
        if beyond is None:
            return Page(period)
    last = db.scalar(days.with_only_columns(func.max(date)).order_by(None).where(date < beyond))
    return Page(replace(period, last=last), beyond)


def table_response(
    request: Request, table: Table, asked: FormatParameters, headers: dict[str, str] | None = None
) -> Response:
    headers = {"Vary": "Accept", **(headers or {})}
    if (asked.format or _accepted(request.headers.get("accept", ""))) == "csv":
        return Response(table.to_csv(), headers=headers, media_type="text/csv")
    return Response(table.to_json(), headers=headers, media_type="application/json")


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


def _accepted(header: str) -> str:
    weights = {}
    for choice in header.lower().split(","):
        weight = re.search(r";\s*q=(\d(?:\.\d*)?)", choice)
        weights[choice.partition(";")[0].strip()] = float(weight[1]) if weight else 1.0
    return "csv" if weights.get("text/csv", 0) > weights.get("application/json", 0) else "json"
