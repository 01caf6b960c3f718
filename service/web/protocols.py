"""The routes of the protocols that fleets speak. Each is a decoder, and a line in PROTOCOLS."""

from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from fastapi import APIRouter, Request, Response
from starlette.datastructures import Headers

from service.otlp import receiving as otlp
from service.otlp import wire
from service.prometheus import receiving as prometheus
from service.server.runtime import Runtime

from .openapi import described
from .requests import read_body, refuse_query, runtime_of
from .scopes import needs

_BINARY = {"schema": {"type": "string", "format": "binary"}}


class Protocol(NamedTuple):
    name: str
    media_types: tuple[str, ...]
    status: int  # of a success; with 200, replies are in the request's media type
    light_bytes: int  # the event loop itself reads so many in some milliseconds
    unpack: Callable[[Headers, bytes], bytes]  # checks the headers, and decompresses
    # Decodes to a frame, in a thread if it is heavy, for `runtime.fleets`. /docs shows its docstring.
    receive: Callable[[Runtime, Headers, bytes, bool], Awaitable[Response]]


PROTOCOLS = {
    "/v1/prometheus/write": Protocol(
        "prometheus_write", prometheus.MEDIA_TYPES, 204, 1_000_000, prometheus.unpack, prometheus.receive
    ),
    wire.PATH: Protocol("export_metrics", (wire.PROTOBUF, wire.JSON), 200, 32_000, otlp.unpack, otlp.receive),
}


def _endpoint(protocol: Protocol) -> Callable[[Request], Awaitable[Response]]:
    @needs("write")
    async def endpoint(request: Request) -> Response:
        refuse_query(request)
        runtime, headers, light = runtime_of(request), request.headers, protocol.light_bytes
        async with read_body(request) as body:
            data = await runtime.threads.run_if(len(body) > light, protocol.unpack, headers, body)
            runtime.body_bytes += len(data)
            try:
                return await protocol.receive(runtime, headers, data, len(data) > light)
            finally:
                runtime.body_bytes -= len(data)

    return endpoint


def _described(protocol: Protocol) -> dict[str, Any]:
    description: dict[str, Any] = described() | {
        "name": protocol.name,
        "description": protocol.receive.__doc__,
    }
    content: dict[str, Any] = {
        kind: {"schema": {}} if kind.endswith("json") else _BINARY for kind in protocol.media_types
    }
    description["openapi_extra"]["requestBody"] = {"required": True, "content": content}
    if protocol.status == 200:
        for refusal in description["responses"].values():
            refusal["content"] = refusal["content"] | content
        description["responses"][200] = {"description": "Stored, but for what it says", "content": content}
    return description


router = APIRouter(tags=["points"])
for _path, _protocol in PROTOCOLS.items():
    router.post(_path, status_code=_protocol.status, **_described(_protocol))(_endpoint(_protocol))
