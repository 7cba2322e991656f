"""What the routes share. A route gets it through a parameter of the type `CurrentService`."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

from fastapi import Depends, Request

from curvestream.api.broadcast import Broadcast
from curvestream.api.posting import PostHandler
from curvestream.markets.config import Markets
from curvestream.storage.store import Store


@dataclass(frozen=True)
class Service:
    store: Store
    markets: Markets
    posting: PostHandler
    broadcast: Broadcast
    allow_private_webhooks: bool


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


CurrentService: TypeAlias = Annotated[Service, Depends(_service)]
