"""Every failure as one shape of JSON, with a status that says whose fault it is."""

import logging
from collections.abc import Mapping
from http import HTTPStatus

import msgspec
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from curvestream.errors import CurvestreamError, InputError, NothingThere, Rejected, UnknownName
from curvestream.stream.posting import TooManyPosts
from curvestream.stream.webhooks.subscriptions import NoSuchSubscription
from curvestream.views.paging import NoSuchDate

_log = logging.getLogger(__name__)

TRY_AGAIN = {"Retry-After": "2"}

_REJECTED_STATUS = {"too_large": 413, "conflict": 409}
_REASONS = {413: "too_large", 422: "bad_input", 499: "client_left", 503: "unavailable"}


class Problem(msgspec.Struct, frozen=True):
    """`detail` names the field and the cause; `reason` is a short code for programs."""

    detail: str
    reason: str


def problem(
    status: int, detail: str, reason: str | None = None, headers: Mapping[str, str] | None = None
) -> Response:
    reason = reason or _REASONS.get(status) or HTTPStatus(status).name.lower()
    # A detail may quote a lone surrogate, which JSON cannot hold.
    body = Problem(detail.encode(errors="backslashreplace").decode(), reason)
    return Response(msgspec.json.encode(body), status, headers, "application/json")


def explain_failures(app: FastAPI) -> None:
    for kind in CurvestreamError, HTTPException, RequestValidationError:
        app.add_exception_handler(kind, _explained)


async def _explained(request: Request, error: Exception) -> Response:
    match error:
        case HTTPException():
            return problem(error.status_code, error.detail, headers=error.headers)
        case RequestValidationError():
            first = error.errors()[0]
            field = next(part for part in reversed(first["loc"]) if isinstance(part, str))
            return problem(422, f"{field}: {first['msg'].removeprefix('Value error, ')}")
        case Rejected():
            return problem(_REJECTED_STATUS.get(error.reason, 422), error.detail, error.reason)
        case UnknownName(what="market") if request.method == "GET" or request.path_params:
            return problem(404, f"market: {error}", "unknown_market")
        case TooManyPosts():
            return problem(429, str(error), headers=TRY_AGAIN)
        case NoSuchDate():
            return problem(404, str(error), "unknown_date")
        case NoSuchSubscription() | NothingThere():
            return problem(404, str(error))
        case InputError():
            return problem(422, str(error).replace("as-of:", "as_of:", 1))
    # The cause names the database or the broker, which is for the operator to see.
    _log.warning("A request failed: %s", error)
    return problem(503, "the database or the broker failed: try again", headers=TRY_AGAIN)
