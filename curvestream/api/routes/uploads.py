"""`POST /v1/loads`: a file, read as `ingest` reads it."""

from typing import Annotated, ClassVar

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from curvestream.api import openapi
from curvestream.api.routes.answers import json_response
from curvestream.api.routes.parameters import IsoDate, QueryParameters, read_body
from curvestream.api.service import CurrentService
from curvestream.feeds.files.unpacking import InputFile
from curvestream.feeds.limits import MOST_FILE_BYTES
from curvestream.feeds.options import DateOrder, ReadOptions, Unit
from curvestream.stream.channels import ServerChannel
from curvestream.stream.known_markets import known_markets
from curvestream.views.ingest import Ingested, ingest_file

router = APIRouter(prefix="/v1", tags=["Quotes in"])

_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}


class UploadParameters(QueryParameters):
    repeatable: ClassVar[tuple[str, ...]] = ("column", "where")

    name: str = Field("upload", max_length=1000, description="The file's, for errors and loads.")
    market: str | None = Field(None, description="Unless the file is a publisher's.")
    unit: Unit | None = None
    date_order: DateOrder | None = None
    date: IsoDate | None = Field(None, description="The date of a table that has none.")
    first: IsoDate | None = Field(None, alias="from", description="The first day.")
    last: IsoDate | None = Field(None, alias="to", description="The last day.")
    column: list[str] = Field([], description="OLD=NEW: read the column OLD as NEW.")
    where: list[str] = Field([], description="COLUMN=VALUE: take only these rows.")
    sheet: str | None = Field(None, description="The one sheet to read: a name or a number.")
    face: float | None = Field(None, description="The face value that prices are for, if not 100.")
    skip_bad: bool = Field(False, description="Take what is sound, and list what is not.")
    replace: bool = Field(False, description="Each day in the file replaces the stored day whole.")
    dry_run: bool = Field(False, description="Say how it was understood, and change nothing.")
    load: str | None = Field(
        None,
        pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$",
        description="A new id for the load. With it, sending the file again does no harm.",
    )


@router.post(
    "/loads",
    status_code=202,
    openapi_extra={"requestBody": {"required": True, "content": _FILE}},
    responses={202: openapi.answer(Ingested, "The store or Kafka holds the quotes.")}
    | openapi.refusals(
        {
            409: "The file conflicts with what is stored, such as a bond's terms.",
            413: f"The body has over {MOST_FILE_BYTES:,} bytes.",
            429: "Too many heavy requests are under way.",
        }
    ),
)
async def upload(
    asked: Annotated[UploadParameters, Query()], request: Request, service: CurrentService
) -> Response:
    """Take any file that `ingest` reads, as one load. With `queued`, its results will follow."""
    asked.check(request)
    options = ReadOptions(**asked.model_dump(include=set(ReadOptions.__struct_fields__)))
    file = InputFile(asked.name, await read_body(request, MOST_FILE_BYTES))

    def answer() -> Response:
        with service.store.snapshot() as db:
            markets, now = known_markets(db, service.markets), service.store.now()
        channel = ServerChannel(service.store, service.markets, service.posting.destination)
        take = None if asked.dry_run else channel.take_load
        store = service.store if asked.dry_run else None
        done = ingest_file(file, options, markets, now, take, asked.replace, asked.load, store)
        return json_response(done, 202)

    return service.fits.queued(answer)
