"""JSON replies and problem documents."""

from collections.abc import Iterable
from typing import Any

import orjson
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import Response

from service.contract.encoding import to_json
from service.contract.problems import BadInput, Problem
from service.feed.cursors import complete
from service.otlp import wire as otlp
from service.store.keys import shard_of
from service.store.ledger import Recorded
from streaming_core.errors import InputError

PROBLEM_TYPE = "application/problem+json"

_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 426: {"Upgrade": "websocket"}, 503: {"Retry-After": "1"}}


def reply(document: Any, status: int = 200) -> Response:
    return Response(to_json(document), status, media_type="application/json")


def shown_events(events: Iterable[Recorded], name: str, epoch: bytes) -> list[orjson.Fragment]:
    shard = shard_of(name).number
    return [orjson.Fragment(complete(one.text, epoch, shard, one.position)) for one in events if one.position]


def refusal(connection: HTTPConnection, problem: Problem) -> Response:
    # Text from a request may hold lone surrogates, which UTF-8 cannot.
    members = {
        name: member.encode(errors="backslashreplace").decode() if isinstance(member, str) else member
        for name, member in problem.document().items()
    }
    if media_type := _otlp_media_type(connection):
        body = otlp.failure(problem.status, members["detail"], media_type)
    else:
        body, media_type = to_json(members), PROBLEM_TYPE
    return Response(body, problem.status, _HEADERS.get(problem.status), media_type)


def _otlp_media_type(connection: HTTPConnection) -> str | None:
    """That of an OpenTelemetry exporter's request, which has no query. It expects errors in its own form."""
    is_export = connection.scope["path"] == otlp.PATH and not connection.scope["query_string"]
    return otlp.media_type_of(connection.headers) if is_export else None


async def handle_error(connection: HTTPConnection, error: Exception) -> Response:
    if isinstance(error, Problem):
        return refusal(connection, error)
    if isinstance(error, InputError):
        return refusal(connection, BadInput(error))
    if isinstance(error, HTTPException):
        hint = "; /docs lists the routes, and a / in a stream's name is written %2F"
        response = refusal(connection, Problem(error.status_code, error.detail + hint))
        response.headers.update(error.headers or {})
        return response
    return refusal(connection, Problem(500, "the request failed; the server's log says why"))
