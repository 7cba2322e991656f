"""What the routes share. A route gets it through a parameter of the type `CurrentService`."""

from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request

from curvestream.api.broadcast import Broadcast
from curvestream.api.cache import AnswerCache
from curvestream.api.heavy import WorkQueue
from curvestream.api.limits import FIT_THREADS, HISTORY_THREADS
from curvestream.markets.config import Markets
from curvestream.storage.store import Store
from curvestream.stream.posting import PostHandler


@dataclass(frozen=True)
class Service:
    store: Store
    markets: Markets
    posting: PostHandler
    broadcast: Broadcast
    cache: AnswerCache
    allow_private_webhooks: bool
    # Two queues, so that a chart of history does not wait behind seconds of fitting.
    history: WorkQueue = field(default_factory=lambda: WorkQueue("history", HISTORY_THREADS))
    fits: WorkQueue = field(default_factory=lambda: WorkQueue("fits", FIT_THREADS))


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


CurrentService = Annotated[Service, Depends(_service)]
