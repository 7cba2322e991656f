"""A server, reached through its HTTP API."""

import time
from collections.abc import Callable, Collection, Iterator
from typing import Any

import httpx
from msgspec.structs import replace

from curvestream.client.backend import EventRequest, PublicEvent, Route, View, stale_note
from curvestream.client.event_stream import follow_events
from curvestream.client.files import file_query
from curvestream.client.session import ServerSession
from curvestream.errors import CurvestreamError
from curvestream.feeds.files.unpacking import InputFile
from curvestream.feeds.options import ReadOptions
from curvestream.messages.loads import start_load
from curvestream.stream.channels import Channel
from curvestream.stream.corrections import Correction
from curvestream.views.ingest import Ingested
from curvestream.views.table import Table

_PAGE_ROWS = 50_000  # the most that a server gives
_LOOK_EVERY_S = 0.2
_LONGEST_WAIT_S = 600  # for results; the longest history takes about a minute
_KAFKA_WAIT_S = 10  # for a worker to take what a server has sent on
_MARKETS, _LOADS = Route("/v1/markets"), Route("/v1/loads")


class RemoteBackend:
    def __init__(self, address: str, token: str | None) -> None:
        self._session = ServerSession(address, token)
        self.name = self._session.name
        try:
            self._rows(self._session.send(_MARKETS, attempts=3))
        except BaseException:
            self.close()
            raise

    def table(self, route: Route, view: View[Table]) -> Table:
        query = {**route.query, "limit": _PAGE_ROWS if route.paged else None}
        rows: list[dict[str, Any]] = []
        notes: list[str] = []
        while True:
            response = self._session.send(replace(route, query=query))
            rows += self._rows(response)
            notes += self._listed(response, "curvestream-notes")
            if stale_from := response.headers.get("curvestream-stale-from"):
                notes.append(stale_note(stale_from))
            if "next" not in response.links:
                break
            # Only the day is taken: behind a proxy, the link may name a host that we cannot reach.
            query["from"] = httpx.URL(response.links["next"]["url"]).params["from"]
        columns = list(rows[0]) if rows else self._listed(response, "curvestream-columns")
        return Table(columns, [tuple(row.values()) for row in rows], notes)

    def record[T](self, route: Route, view: View[T], kind: type[T]) -> T:
        return self._session.decode(self._session.send(route).content, kind)

    def ingest(
        self, file: InputFile, options: ReadOptions, replacing: bool, dry_run: bool
    ) -> Ingested:
        query = file_query(options) | {"name": file.place, "market": options.market}
        query |= {"replace": replacing, "dry_run": dry_run, "load": start_load("").id}
        response = self._session.send(Route("/v1/loads", query, file.content))
        done = self._session.decode(response.content, Ingested)
        if done.status == "queued" and self._computed(done.markets, done.load):
            return replace(done, status="processed")
        return done

    def correct(self, route: Route, operation: Callable[[Channel], Correction]) -> Correction:
        response = self._session.send(replace(route, body=b""), repeatable=False)
        done = self._session.decode(response.content, Correction)
        undone = route.path.endswith("/undo")
        if done.status == "queued" and self._computed(None, done.load, undone):
            return replace(done, status="processed")
        return done

    def events(self, asked: EventRequest) -> Iterator[PublicEvent]:
        return follow_events(self._session, asked)

    def close(self) -> None:
        self._session.close()

    def _computed(
        self, markets: Collection[str] | None, load: str | None, undone: bool = False
    ) -> bool:
        """Wait until the load's results can be read, as they can on a file. False if it is late."""
        started = time.monotonic()
        while (waited_s := time.monotonic() - started) < _LONGEST_WAIT_S:
            own = [r for r in self._rows(self._session.send(_LOADS)) if r["load"] == load]
            if own and (not undone or all(row["status"] == "undone" for row in own)):
                reached = markets or {row["market"] for row in own}
                rows = self._rows(self._session.send(_MARKETS))
                states = {r["status"]: r["market"] for r in rows if r["market"] in reached}
                if "failed" in states:
                    raise CurvestreamError(
                        f"{states['failed']}: load {load} is stored, but computing from it "
                        "failed: the server's log says why"
                    )
                if "recomputing" not in states:
                    return True
            elif waited_s > _KAFKA_WAIT_S:
                break
            time.sleep(_LOOK_EVERY_S)
        return False

    def _rows(self, response: httpx.Response) -> list[dict[str, Any]]:
        return self._session.decode(response.content, list[dict[str, Any]])

    def _listed(self, response: httpx.Response, header: str) -> list[str]:
        return self._session.decode(response.headers.get(header, "[]"), list[str])
