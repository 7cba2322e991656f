"""`price` and `risk` as routes. They store nothing: only their positions make them a POST."""

import csv
import io
import json
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, ClassVar

import msgspec
from fastapi import APIRouter, Query, Request, Response
from msgspec import Meta, Struct
from pydantic import Field

from curvestream.analytics.valuation import BOND_COLUMNS, SWAP_COLUMNS
from curvestream.api import openapi
from curvestream.api.limits import MOST_POSITION_BYTES, MOST_RISK_ROWS
from curvestream.api.routes.answers import table_response
from curvestream.api.routes.parameters import FormatParameters, IsoDate, moment_of, read_body
from curvestream.api.service import CurrentService, Service
from curvestream.errors import InputError
from curvestream.feeds.files.unpacking import InputFile
from curvestream.feeds.options import DateOrder, ReadOptions, Unit
from curvestream.views.pricing import (
    ABOUT_COLUMNS,
    RISK_COLUMNS,
    Valuation,
    price_table,
    risk_table,
)

router = APIRouter(prefix="/v1", tags=["Prices and risk"])

_MOST_NOTES_BYTES = 3_500  # proxies refuse more than 4 kB of headers
_MOST_COLUMNS = 200


class SentFile(Struct, frozen=True, forbid_unknown_fields=True):
    """Any file that the command reads, with its content in Base64."""

    name: Annotated[str, Meta(max_length=200)]
    content: bytes


type Rows = list[dict[str, str | int | float | None]]


class Portfolio(Struct, frozen=True, forbid_unknown_fields=True):
    """Bonds or swaps, and the overnight rates that started swaps need: each as rows or a file."""

    positions: Rows | SentFile
    fixings: Rows | SentFile | None = None


class PricingParameters(FormatParameters):
    repeatable: ClassVar[tuple[str, ...]] = ("column", "where")

    date: IsoDate | None = Field(None, description="Else the positions' dates, or the latest.")
    first: IsoDate | None = Field(None, alias="from", description="The first day.")
    last: IsoDate | None = Field(None, alias="to", description="The last day.")
    as_of: str | None = Field(None, description="Use the curve as published by this time.")
    conventions: str | None = Field(None, description="The market whose instruments these are.")
    unit: Unit | None = Field(None, description="How rates and coupons are written.")
    date_order: DateOrder | None = Field(None, description="How to read 01/02/2024.")
    column: list[str] = Field([], description="OLD=NEW: read the column OLD as NEW.")
    where: list[str] = Field([], description="COLUMN=VALUE: take only these rows.")
    sheet: str | None = Field(None, description="The one sheet to read.")
    face: float | None = Field(None, description="The face value that prices are for, if not 100.")
    skip_bad: bool = Field(
        False, description="Take what is sound; `Curvestream-Notes` lists the rest."
    )


_SWAP = {"id": "A", "start": "spot", "maturity": "5Y", "fixed_pct": 4.0, "notional": 10_000_000}
_BODY = openapi.body(Portfolio, {"positions": [_SWAP]})
_TOO_LARGE = openapi.refusals({413: f"The body has over {MOST_POSITION_BYTES:,} bytes."})
_PRICE_COLUMNS = (*dict.fromkeys((*BOND_COLUMNS, *SWAP_COLUMNS)), "dv01", *ABOUT_COLUMNS)


@router.post(
    "/markets/{market:path}/price",
    openapi_extra=_BODY,
    responses=openapi.rows(_PRICE_COLUMNS, start="date", warning="string") | _TOO_LARGE,
)
async def price(
    market: str,
    asked: Annotated[PricingParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """A row for each bond or swap. The header `Curvestream-Notes` lists warnings, in JSON."""
    return await _valued(price_table, market, asked, request, service)


@router.post(
    "/markets/{market:path}/risk",
    openapi_extra=_BODY,
    responses=openapi.rows(RISK_COLUMNS, warning="string") | _TOO_LARGE,
)
async def risk(
    market: str,
    asked: Annotated[PricingParameters, Query()],
    request: Request,
    service: CurrentService,
) -> Response:
    """The change in each position's value, and in their `total`, when one quote rises 1 bp."""
    view = partial(risk_table, most_rows=MOST_RISK_ROWS)
    return await _valued(view, market, asked, request, service)


async def _valued(
    view: Callable[..., Valuation],
    market: str,
    asked: PricingParameters,
    request: Request,
    service: Service,
) -> Response:
    asked.check(request)
    as_of = moment_of(asked.as_of)
    reading = asked.model_dump(exclude={"format", "as_of", "conventions"})
    options = ReadOptions(market=market, **reading)
    body = await read_body(request, MOST_POSITION_BYTES)

    def answer() -> Response:
        positions, fixings = _files(body, request.headers.get("content-type", ""))
        with service.store.snapshot() as db:
            valued = view(
                db, service.markets, [positions], options, fixings, as_of, asked.conventions
            )
        return table_response(request, valued.table, asked, _notes_header(valued.notes))

    return service.fits.queued(answer)


def _files(body: bytes, content_type: str) -> tuple[InputFile, InputFile | None]:
    if content_type.lower().startswith("text/csv"):
        return InputFile("positions", body), None
    try:
        sent = msgspec.json.decode(body, type=Portfolio)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise InputError(f"body: {error}") from None
    fixings = _file("fixings", sent.fixings) if sent.fixings else None
    return _file("positions", sent.positions), fixings


def _file(name: str, sent: Rows | SentFile) -> InputFile:
    """Rows are read as a file would be, whose line 2 is the first of them."""
    if isinstance(sent, SentFile):
        return InputFile(sent.name, sent.content)
    columns: dict[str, Any] = {key: None for row in sent for key in row}
    if len(columns) > _MOST_COLUMNS:
        raise InputError(f"{name}: the rows have over {_MOST_COLUMNS} different keys")
    text = io.StringIO()
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    writer.writerows(sent)
    return InputFile(name, text.getvalue().encode())


def _notes_header(notes: list[str]) -> dict[str, str]:
    """Warnings are the last notes, so they are the ones kept when there are too many."""
    kept: list[str] = []
    for note in reversed(notes):
        if len(json.dumps([note, *kept])) > _MOST_NOTES_BYTES:
            kept.insert(0, f"note: {len(notes) - len(kept):,} more notes are left out")
            break
        kept.insert(0, note)
    return {"Curvestream-Notes": json.dumps(kept)} if kept else {}
