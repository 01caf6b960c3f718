"""A short way to the route that takes nearly all the traffic.

FastAPI's middleware, routing and dependencies cost as much as detecting and committing a point, so going
round them doubles the requests that a worker takes.
"""

import re

from fastapi import FastAPI, Request
from starlette.types import Receive, Scope, Send

from service.contract.problems import Problem
from streaming_core.errors import InputError

from .points import post_points
from .replies import handle_error
from .scopes import authorize

_POINTS = re.compile(r"/v1/streams/(?P<name>[^/]+)/points")


class Express:
    def __init__(self, app: FastAPI) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or not (match := _POINTS.fullmatch(scope["path"])):
            return await self._app(scope, receive, send)
        scope["app"], scope["endpoint"], scope["path_params"] = self._app, post_points, match.groupdict()
        request = Request(scope, receive)
        try:
            await authorize(request)
            response = await post_points(request)
        except Exception as error:
            response = await handle_error(request, error)
            if not isinstance(error, Problem | InputError):
                await response(scope, receive, send)
                raise  # for the log
        return await response(scope, receive, send)
