"""A SQLite file or a database, read and written by this process."""

import datetime as dt
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

from curvestream.client.backend import EventRequest, PublicEvent, Route, View
from curvestream.errors import InputError, Unavailable
from curvestream.feeds.files.unpacking import InputFile
from curvestream.feeds.options import ReadOptions
from curvestream.markets.config import Markets
from curvestream.messages.incoming import Message
from curvestream.messages.validation import Refused
from curvestream.storage import events
from curvestream.storage.store import NoStore, Store, is_a_path
from curvestream.stream.channels import Channel, StoreChannel
from curvestream.stream.corrections import Correction
from curvestream.stream.known_markets import known_markets
from curvestream.stream.posting import PostStatus
from curvestream.stream.report import Report
from curvestream.views.events import resume_after
from curvestream.views.ingest import Ingested, ingest_file
from curvestream.views.table import Table

_log = logging.getLogger(__name__)

_POLL_S, _RETRY_S = 0.1, 1.0
_EVENTS_AT_ONCE = 200


class LocalBackend:
    """Where there is no store yet, `ingest` makes one, and nothing else does."""

    def __init__(self, address: str, markets: Markets) -> None:
        if not is_a_path(address) and not address.startswith(("postgres", "sqlite")):
            # The address is not repeated, as it may hold a password.
            raise InputError("address: give a file's path, postgresql://… or http://HOST:PORT")
        if is_path := is_a_path(address):
            address = str(Path(address).expanduser().absolute())  # the caller may change folder
            if not Path(address).parent.is_dir():
                raise InputError(f"address: there is no folder {Path(address).parent}")
        self._address, self._config = address, markets
        self._opened: Store | None = None
        self._opening = threading.Lock()
        try:
            self._opened = Store.open(address, create=False)
            self.name = address if is_path else self._opened.name
        except NoStore as error:
            self.name = error.name

    def table(self, route: Route, view: View[Table]) -> Table:
        return self.record(route, view, Table)

    def record[T](self, route: Route, view: View[T], kind: type[T]) -> T:
        with self._store().snapshot() as db:
            return view(db, self._config)

    def ingest(
        self, file: InputFile, options: ReadOptions, replacing: bool, dry_run: bool
    ) -> Ingested:
        def take(messages: Sequence[Message | Refused], whole: bool) -> tuple[Report, PostStatus]:
            return StoreChannel(self._store(create=True), self._config).take_load(messages, whole)

        markets = self._markets()
        now = self._opened.now() if self._opened else dt.datetime.now(dt.UTC)
        if not dry_run:
            return ingest_file(file, options, markets, now, take, replacing)
        with nullcontext(self._opened) if self._opened else Store.empty() as store:
            return ingest_file(file, options, markets, now, None, replacing, preview_in=store)

    def correct(self, route: Route, operation: Callable[[Channel], Correction]) -> Correction:
        return operation(StoreChannel(self._store(), self._config))

    def events(self, asked: EventRequest) -> Iterator[PublicEvent]:
        store = self._store()
        with store.snapshot() as db:
            after = resume_after(db, self._config, asked.markets, asked.after)
        return self._follow(store, asked, after)

    def close(self) -> None:
        with self._opening:
            if self._opened is not None:
                self._opened.close()
            self._opened = None

    def _markets(self) -> Markets:
        """With those of the store, if there is one yet."""
        try:
            with self._store().snapshot() as db:
                return known_markets(db, self._config)
        except InputError:
            return self._config

    def _store(self, create: bool = False) -> Store:
        with self._opening:
            try:
                self._opened = self._opened or Store.open(self._address, create)
            except NoStore:
                raise InputError(self._why_no_store()) from None
            return self._opened

    def _why_no_store(self) -> str:
        text = f"there is no store at {self.name}: check the address, or make one with ingest"
        if "://" in self.name:
            return text
        files = Path(self.name).parent.glob("*")
        others = sorted(file.name for file in files if file.suffix in (".db", ".sqlite"))
        return f"{text}. That folder has {', '.join(others[:10]) or 'no .db file'}"

    def _follow(self, store: Store, asked: EventRequest, after: int) -> Iterator[PublicEvent]:
        patience_s = math.inf if asked.timeout_s is None else asked.timeout_s
        deadline = time.monotonic() + patience_s
        while True:
            try:
                with store.snapshot() as db:
                    after = resume_after(db, self._config, (), after)
                    latest = events.last_event_id(db)
                    found = events.read_events(
                        db, after, _EVENTS_AT_ONCE, asked.types, asked.markets or None
                    )
            except Unavailable as error:
                if time.monotonic() >= deadline:
                    raise
                _log.warning("Waiting to read events: %s", error)
                time.sleep(_RETRY_S)
                continue
            if found:
                yield from (e.message for e in found if isinstance(e.message, PublicEvent))
                after, deadline = found[-1].id, time.monotonic() + patience_s
            elif time.monotonic() >= deadline:
                return
            else:
                after = latest
                time.sleep(_POLL_S)
