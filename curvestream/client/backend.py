"""What a `Desk` needs from a store or a server."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Protocol
from urllib.parse import quote

from msgspec import Struct
from sqlalchemy import Connection

from curvestream.feeds.files.unpacking import InputFile
from curvestream.feeds.options import ReadOptions
from curvestream.markets.config import Markets
from curvestream.messages.outgoing import AlertMessage, CurveMessage, StateMessage
from curvestream.stream.channels import Channel
from curvestream.stream.corrections import Correction
from curvestream.views.events import PublicType
from curvestream.views.ingest import Ingested
from curvestream.views.table import Table


class Route(Struct, frozen=True):
    """How to ask a server. A parameter that is None is left out; a body makes it a POST."""

    path: str
    query: Mapping[str, Any] = {}
    body: object = None
    paged: bool = False


class EventRequest(Struct, frozen=True):
    types: Sequence[PublicType]
    markets: Sequence[str]
    after: int | None
    timeout_s: float | None


type View[T] = Callable[[Connection, Markets], T]
PublicEvent = CurveMessage | StateMessage | AlertMessage


class Backend(Protocol):
    """Each request comes as a route and as the view that serves it. A backend uses one."""

    name: str

    def table(self, route: Route, view: View[Table]) -> Table: ...

    def record[T](self, route: Route, view: View[T], kind: type[T]) -> T: ...

    def ingest(
        self, file: InputFile, options: ReadOptions, replacing: bool, dry_run: bool
    ) -> Ingested: ...

    def correct(self, route: Route, operation: Callable[[Channel], Correction]) -> Correction: ...

    def events(self, asked: EventRequest) -> Iterator[PublicEvent]:
        """It takes its place in the stream before it returns."""

    def close(self) -> None: ...


def segment(name: str) -> str:
    """A name as one part of a path, even if it is `..` or holds a slash."""
    return quote(name, safe="", errors="backslashreplace").replace(".", "%2E")


def market_path(market: str, view: str) -> str:
    return f"/v1/markets/{segment(market)}/{view}"


def stale_note(stale_from: object) -> str:
    return f"results from {stale_from} on are out of date, until they have been computed again"
