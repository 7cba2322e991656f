"""Markets' settings and rules, read and changed."""

from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Depends, Query, Request, Response

from curvestream.api import openapi
from curvestream.api.limits import MOST_SETTINGS_BYTES
from curvestream.api.routes.answers import json_response, table_response
from curvestream.api.routes.parameters import FormatParameters, QueryParameters, read_body
from curvestream.api.service import CurrentService
from curvestream.errors import InputError
from curvestream.markets.config import build_record
from curvestream.markets.market import Market
from curvestream.markets.rules import Rule
from curvestream.stream import market_edits
from curvestream.stream.known_markets import known_markets
from curvestream.stream.market_edits import MarketEdit
from curvestream.views.markets import RULE_COLUMNS, rules_table

router = APIRouter(prefix="/v1/markets", tags=["Markets and rules"])

_EDITED = openapi.answer(MarketEdit, "The store holds the change.")


async def _keys(request: Request) -> dict[str, Any]:
    QueryParameters().check(request)
    try:
        body = await read_body(request, MOST_SETTINGS_BYTES)
        return msgspec.json.decode(body, type=dict[str, Any])
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"body: send a JSON object of keys and values ({error})") from None


def _body(example: dict[str, Any]) -> dict[str, Any]:
    schema = {"type": "object", "description": "Any keys of a market in the config file."}
    content = {"application/json": {"schema": schema, "example": example}}
    return {"requestBody": {"required": True, "content": content}}


@router.post(
    "",
    status_code=201,
    responses={201: _EDITED} | openapi.refusals({409: "There is a market of that name."}),
    openapi_extra=_body({"name": "desk-eur", "like": "euro-aaa", "curve": "svensson"}),
)
def add_market(
    keys: Annotated[dict[str, Any], Depends(_keys)], service: CurrentService
) -> Response:
    """Add a market. Running workers and servers take its quotes at once."""
    if not isinstance(name := keys.pop("name", None), str):
        raise InputError("name: give the new market's name, as text")
    edit = market_edits.add_market(service.store, service.markets, name, None, keys)
    return json_response(edit, 201)


@router.get(
    "/{market:path}/settings",
    responses={200: openapi.answer(Market, "Every key.")} | openapi.refusals({}),
)
def settings(market: str, request: Request, service: CurrentService) -> Response:
    """A market's settings, rules included."""
    QueryParameters().check(request)
    with service.store.snapshot() as db:
        return json_response(known_markets(db, service.markets)[market])


@router.patch(
    "/{market:path}",
    responses={200: _EDITED} | openapi.refusals({}),
    openapi_extra=_body({"close_time": "17:00", "false_alarms_per_year": 1}),
)
def set_market(
    market: str, keys: Annotated[dict[str, Any], Depends(_keys)], service: CurrentService
) -> Response:
    """Change these settings and no others. They apply after the last closed day."""
    return json_response(market_edits.set_market(service.store, service.markets, market, keys))


@router.get("/{market:path}/rules", responses=openapi.rows(RULE_COLUMNS))
def rules(
    market: str,
    asked: Annotated[FormatParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """A market's rules."""
    asked.check(request)
    with service.store.snapshot() as db:
        return table_response(request, rules_table(db, service.markets, market), asked)


@router.post(
    "/{market:path}/rules",
    status_code=201,
    responses={201: _EDITED} | openapi.refusals({}),
    openapi_extra=openapi.body(Rule, {"name": "inverted", "watch": "10Y-2Y", "below_pct": 0}),
)
def add_rule(
    market: str, keys: Annotated[dict[str, Any], Depends(_keys)], service: CurrentService
) -> Response:
    """Add a rule, in place of any of its name."""
    rule = build_record(Rule, keys)
    return json_response(market_edits.add_rule(service.store, service.markets, market, rule), 201)


@router.delete("/{market:path}/rules/{name:path}", responses={200: _EDITED} | openapi.refusals({}))
def remove_rule(market: str, name: str, service: CurrentService) -> Response:
    """Remove a rule. The alerts that it has raised stay."""
    return json_response(market_edits.remove_rule(service.store, service.markets, market, name))
