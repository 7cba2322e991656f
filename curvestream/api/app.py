"""The routes and their middleware, put together."""

from fastapi import FastAPI
from fastapi.middleware.gzip import GZipMiddleware
from fastapi_offline import FastAPIOffline

from curvestream import __version__
from curvestream.api import openapi
from curvestream.api.access import AccessControl, Tokens
from curvestream.api.measuring import RequestMetrics
from curvestream.api.page import routes as page
from curvestream.api.problems import explain_failures
from curvestream.api.routes import (
    corrections,
    events,
    markets,
    nodes,
    pricing,
    probes,
    quotes,
    reading,
    subscriptions,
    uploads,
)
from curvestream.api.service import Service


def build_app(service: Service, tokens: Tokens) -> FastAPI:
    app = FastAPIOffline(
        title="curvestream",
        version=__version__,
        description=openapi.DESCRIPTION,
        redoc_url=None,
        static_url="/docs/assets",
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    data = reading, nodes, pricing, markets
    for group in *data, quotes, uploads, corrections, events, subscriptions, probes, page:
        app.include_router(group.router)
    openapi.describe(app)
    explain_failures(app)
    # The last to be added sees a request first.
    app.add_middleware(service.cache.middleware)
    app.add_middleware(GZipMiddleware, minimum_size=10_000, compresslevel=1)
    app.add_middleware(AccessControl, tokens=tokens)
    app.add_middleware(RequestMetrics)
    return app
