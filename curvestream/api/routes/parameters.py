"""Query parameters and bodies. A misspelt parameter is refused, not taken as left out."""

import asyncio
import datetime as dt
import re
from typing import Annotated, Any, ClassVar, Literal

from fastapi import HTTPException, Request
from pydantic import BaseModel, BeforeValidator, Field
from starlette.requests import ClientDisconnect

from curvestream.api.limits import BODY_SECONDS, MOST_PAGE_ROWS, USUAL_PAGE_ROWS
from curvestream.errors import InputError, UnknownName
from curvestream.views.curves import parse_as_of

_REPEATABLE = ("at", "kind", "type")


def _date(text: Any) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise ValueError(f'"{text[:40]}" is not a date such as 2024-03-15') from None


def _items(texts: list[str]) -> list[str]:
    return [item for text in texts for item in text.split(",")]


IsoDate = Annotated[dt.date, BeforeValidator(_date)]
COMMA_SEPARATED = BeforeValidator(_items)


class QueryParameters(BaseModel):
    repeatable: ClassVar[tuple[str, ...]] = _REPEATABLE

    def check(self, request: Request) -> None:
        known = [field.alias or name for name, field in type(self).model_fields.items()]
        for name in request.query_params:
            if name not in known:
                raise UnknownName("parameter", name, known)
            if name not in self.repeatable and len(request.query_params.getlist(name)) > 1:
                raise InputError(f"{name}: give it once")


class FormatParameters(QueryParameters):
    format: Literal["json", "csv", "xlsx"] | None = Field(
        None, description="Else CSV if the Accept header prefers text/csv, else JSON."
    )


class PageParameters(FormatParameters):
    first: IsoDate | None = Field(None, alias="from", description="The first day.")
    last: IsoDate | None = Field(None, alias="to", description="The last day.")
    limit: int = Field(
        USUAL_PAGE_ROWS,
        ge=1,
        le=MOST_PAGE_ROWS,
        description="The most rows in a page, which holds whole days and at least one. "
        "Without it, CSV and xlsx hold every row.",
    )


class DayParameters(PageParameters):
    date: IsoDate | None = Field(None, description="This day alone; 404 if there is nothing on it.")


def moment_of(as_of: str | None) -> dt.datetime | None:
    """The plus of a zone's offset arrives as a space, unless the client has escaped it."""
    if as_of is None:
        return None
    return parse_as_of(re.sub(r"(?<=:\d\d)([.\d]*) (?=\d\d)", r"\1+", as_of[:100]))


async def read_body(request: Request, most_bytes: int) -> bytes:
    """A body that is too large is refused before it has been read."""
    too_large = HTTPException(413, f"body: it has over {most_bytes:,} bytes")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_SECONDS):
            async for part in request.stream():
                body += part
                if len(body) > most_bytes:
                    raise too_large
    except TimeoutError, ClientDisconnect:
        raise HTTPException(408, f"body: it did not arrive within {BODY_SECONDS} s") from None
    return bytes(body)
