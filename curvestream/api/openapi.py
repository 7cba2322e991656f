"""The OpenAPI document's parts. FastAPI knows the parameters, but not our msgspec records."""

from collections.abc import Sequence
from typing import Any

import msgspec
from fastapi import FastAPI

from curvestream.api.problems import Problem
from curvestream.api.schemas import MESSAGES
from curvestream.views.column_types import TYPE_OF

type Responses = dict[int | str, dict[str, Any]]

DESCRIPTION = """\
Yield curves and change-point alerts. Rates are in percent, maturities in years.

Reading routes answer with a JSON array of rows, CSV or a workbook. Long JSON comes in pages of
whole days: follow the `Link` header's `rel="next"` until there is none. CSV and workbooks hold
every row, unless given `limit`.

With a token set, everything under `/v1` needs `Authorization: Bearer TOKEN`. The read token opens
market data, alerts and events.
"""

XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_REFERENCE = "#/components/schemas/{name}"
_RECORDS: dict[type, None] = dict.fromkeys(MESSAGES.values())  # those that the routes refer to

_PAGE_HEADERS = {
    "Link": 'The next page, as `<URL>; rel="next"`. The last page has none.',
    "Curvestream-Stale-From": "The market's results from this day on are being recomputed.",
    "Curvestream-Notes": "A JSON list of sentences about numbers that are in doubt.",
}


def rows(columns: Sequence[str], paged: bool = False, **types: str) -> Responses:
    """The answer of a reading route. `types` are those of columns that differ from the usual."""
    cells = {name: _cell(types.get(name) or TYPE_OF.get(name, "number")) for name in columns}
    table = {"type": "array", "items": {"type": "object", "properties": cells}}
    headers = {
        n: {"description": d, "schema": {"type": "string"}} for n, d in _PAGE_HEADERS.items()
    }
    file = {"schema": {"type": "string"}}
    content = {"application/json": {"schema": table}, "text/csv": file, XLSX_TYPE: file}
    found = {"description": "The rows.", "content": content, "headers": headers if paged else {}}
    return {200: found} | refusals({429: "Too many heavy requests are under way."})


def answer(kind: type, description: str, many: bool = False) -> dict[str, Any]:
    schema = {"type": "array", "items": _reference(kind)} if many else _reference(kind)
    return {"description": description, "content": {"application/json": {"schema": schema}}}


def body(kind: type, example: dict[str, Any], or_many: bool = False) -> dict[str, Any]:
    one = _reference(kind)
    schema = {"anyOf": [one, {"type": "array", "items": one}]} if or_many else one
    content = {"application/json": {"schema": schema, "example": example}}
    return {"requestBody": {"required": True, "content": content}}


def refusals(particular: dict[int, str]) -> Responses:
    usual: dict[int | str, str] = {
        "4XX": "The request is refused; `detail` names the field and the cause.",
        503: "The server is busy, or the database or the broker failed. Try again.",
    }
    return {status: answer(Problem, text) for status, text in [*particular.items(), *usual.items()]}


def describe(app: FastAPI) -> None:
    """Add the records and the token to the app's document, when it is first asked for."""
    of_routes = app.openapi

    def document() -> dict[str, Any]:
        whole = of_routes()
        _, records = msgspec.json.schema_components(_RECORDS, ref_template=_REFERENCE)
        components = whole.setdefault("components", {})
        components.setdefault("schemas", {}).update(records)
        components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        whole["security"] = [{"token": []}, {}]
        return whole

    app.openapi = document  # type: ignore[method-assign]


def _reference(kind: type) -> dict[str, str]:
    _RECORDS[kind] = None
    return {"$ref": _REFERENCE.format(name=kind.__name__)}


def _cell(kind: str) -> dict[str, Any]:
    if kind.startswith("date"):
        return {"type": ["string", "null"], "format": kind}
    return {"type": [kind, "null"]}
