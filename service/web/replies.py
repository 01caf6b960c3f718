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


def refusal(problem: Problem) -> Response:
    # Text from a request may hold lone surrogates, which JSON in UTF-8 cannot.
    members = {
        name: member.encode(errors="backslashreplace").decode() if isinstance(member, str) else member
        for name, member in problem.document().items()
    }
    return Response(to_json(members), problem.status, _HEADERS.get(problem.status), PROBLEM_TYPE)


async def handle_error(connection: HTTPConnection, error: Exception) -> Response:
    if isinstance(error, Problem):
        return refusal(error)
    if isinstance(error, InputError):
        return refusal(BadInput(error))
    if isinstance(error, HTTPException):
        hint = "; /docs lists the routes, and a / in a stream's name is written %2F"
        response = refusal(Problem(error.status_code, error.detail + hint))
        response.headers.update(error.headers or {})
        return response
    return refusal(Problem(500, "the request failed; the server's log says why"))
