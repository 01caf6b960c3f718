"""What each route asks of a token. A route that does not say is closed to everyone."""

from collections.abc import Callable
from typing import Any, Literal, TypeVar

from starlette.requests import HTTPConnection

from service.contract.problems import Problem
from service.server.config import Scope

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])

GRANTED = "lastchange.scopes"  # where the gate leaves a request's scopes

_needed: dict[Callable[..., Any], Scope | Literal["nothing"]] = {}


def needs(scope: Scope | Literal["nothing"]) -> Callable[[Endpoint], Endpoint]:
    """Declare the scope of a route. Only a path under `/v1/`, or `/metrics`, is ever granted one."""

    def declare(endpoint: Endpoint) -> Endpoint:
        _needed[endpoint] = scope
        return endpoint

    return declare


def has_scope(connection: HTTPConnection, scope: Scope) -> bool:
    return scope in connection.scope.get(GRANTED, ())


async def authorize(connection: HTTPConnection) -> None:
    """Runs before every route of the application."""
    needed = _needed.get(connection.scope["endpoint"])
    if needed is None:
        raise Problem(403, "this route declares no scope with @needs, so no one may use it")
    if needed != "nothing" and not has_scope(connection, needed):
        raise Problem(403, f"this token lacks the {needed} scope", field="Authorization")
