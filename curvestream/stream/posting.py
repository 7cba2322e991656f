"""Posted messages: validated at once, and answered when the store or Kafka holds them."""

import asyncio
import datetime as dt
import threading
from contextlib import suppress
from itertools import islice
from queue import Full
from typing import Literal, NamedTuple, Protocol

import msgspec
from msgspec import Struct

from curvestream.errors import CurvestreamError, Rejected, Unavailable
from curvestream.markets.builtin import DEMO
from curvestream.messages.incoming import Message
from curvestream.messages.validation import check, decode
from curvestream.storage.events import append_events
from curvestream.storage.rejects import Reject
from curvestream.storage.store import Store
from curvestream.stream import metrics, timekeeper
from curvestream.stream.arrivals import keep_rejects
from curvestream.stream.background import Batcher, every
from curvestream.stream.known_markets import KnownMarkets
from curvestream.stream.report import Report

PostStatus = Literal["processed", "queued"]

MOST_WAITING_POSTS = 1000

_KEEP_REJECT_S = 0.5  # a busy store may delay a refusal by no more than this


class TooManyPosts(Unavailable):
    """Messages come faster than they can be stored or sent on."""


class Receipt(Struct, frozen=True):
    """The message is safe. `processed`: its results can be read; `queued`: they will follow."""

    market: str
    date: dt.date
    quotes: int
    status: PostStatus


class PostedMessage(NamedTuple):
    message: Message  # checked
    moment: dt.datetime


class PostDestination(Protocol):
    keeps_time: bool  # whether this server must send closes and silences, as no worker does

    def take(self, posts: list[PostedMessage]) -> list[PostStatus | Rejected]:
        """Store the posts or send them to Kafka, or raise `Unavailable`."""

    def why_not_ready(self) -> str | None:
        """Why it is not ready, if it is not."""


class PostHandler:
    def __init__(
        self,
        store: Store,
        known: KnownMarkets,
        destination: PostDestination,
        stopping: threading.Event,
    ) -> None:
        self._store, self._known, self.destination = store, known, destination
        self._posts = Batcher(self._take, MOST_WAITING_POSTS, stopping)
        self._rejects = Batcher(self._keep_rejects, MOST_WAITING_POSTS, stopping)
        every(timekeeper.EVERY_SECONDS, "Keeping time", self._keep_time, stopping)

    async def accept(self, payload: bytes) -> Receipt | list[Receipt]:
        """Take a message, or a list of them. If one is not sound, none is taken."""
        now, listed = self._store.now(), _list_items(payload)
        posts = []
        for position, item in enumerate([payload] if listed is None else listed):
            try:
                posts.append(PostedMessage(await self._checked(decode(item), now), now))
            except Rejected as error:
                reject = Reject(None, now, error.market, error.reason, error.detail, "http", item)
                with suppress(Full, TimeoutError, CurvestreamError):
                    kept = asyncio.wrap_future(self._rejects.submit(reject))
                    await asyncio.wait_for(kept, _KEEP_REJECT_S)
                if listed is None:
                    raise
                raise _in_list(error, position, "None of the list was taken") from None
        try:
            outcomes = await asyncio.wrap_future(self._posts.submit(posts)) if posts else []
        except Full:
            raise TooManyPosts(f"{MOST_WAITING_POSTS:,} messages are waiting already") from None
        receipts = []
        for position, ((message, _), outcome) in enumerate(zip(posts, outcomes, strict=True)):
            if isinstance(outcome, Rejected):
                rest = "Those that do not conflict were taken"
                raise outcome if listed is None else _in_list(outcome, position, rest)
            receipts.append(Receipt(message.market, message.date, len(message.quotes), outcome))
        return receipts[0] if listed is None else receipts

    async def _checked(self, message: Message, now: dt.datetime) -> Message:
        markets = self._known.latest  # `_keep_time` reads them each second
        if message.market not in markets and message.market not in DEMO:
            markets = await asyncio.to_thread(self._known.read)
        return check(message, markets, now)

    def _take(self, requests: list[list[PostedMessage]]) -> list[list[PostStatus | Rejected]]:
        outcomes = iter(self.destination.take([post for posts in requests for post in posts]))
        return [list(islice(outcomes, len(posts))) for posts in requests]

    def _keep_rejects(self, rejects: list[Reject]) -> list[Reject]:
        report = Report()
        with self._store.transaction() as db:
            events = keep_rejects(db, rejects, self._known.latest, report)
            append_events(db, events, self._store.now(db))
        metrics.count(report)
        return rejects

    def _keep_time(self) -> None:
        now, markets = self._store.now(), self._known.read()
        if self.destination.keeps_time:
            due = timekeeper.due_messages(self._store, markets, now)
            if posts := [PostedMessage(message, now) for _, message in due]:
                self._posts.submit(posts).result()


def _list_items(payload: bytes) -> list[bytes] | None:
    """The messages in a JSON list; None for anything else, which `decode` then judges."""
    try:
        return [bytes(item) for item in msgspec.json.decode(payload, type=list[msgspec.Raw])]
    except msgspec.DecodeError, UnicodeError, RecursionError:
        return None


def _in_list(error: Rejected, position: int, rest: str) -> Rejected:
    return Rejected(error.reason, f"message {position + 1}: {error.detail}. {rest}.", error.market)
