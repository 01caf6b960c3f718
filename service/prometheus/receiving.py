"""A request of remote write, from its headers to its reply."""

import re
import time

from starlette.datastructures import Headers
from starlette.responses import Response

from service.server.runtime import Runtime

from .decoding import decode, decompress, only_version_1

# The second is for tools that read OpenAPI and know no protobuf.
MEDIA_TYPES = "application/x-protobuf", "application/octet-stream"
_MESSAGE = re.compile(r'proto="?([\w.]*)')


def unpack(headers: Headers, body: bytes) -> bytes:
    message = _MESSAGE.search(headers.get("content-type", ""))
    if message and message[1] != "prometheus.WriteRequest":
        raise only_version_1()
    if headers.get("content-encoding", "snappy").lower() != "snappy":
        raise only_version_1()
    return decompress(body)


async def receive(runtime: Runtime, headers: Headers, data: bytes, heavy: bool) -> Response:
    """Prometheus remote write 1.0. Each label set is a stream; what cannot be used is counted in /metrics."""
    await runtime.fleets.absorb(await runtime.threads.run_if(heavy, decode, data, time.time()))
    return Response(status_code=204)
