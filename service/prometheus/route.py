"""`POST /v1/prometheus/write`."""

import re
import time

from fastapi import APIRouter, Request, Response

from service.web.openapi import described
from service.web.requests import read_body, refuse_query, runtime_of
from service.web.scopes import needs

from .decoding import decode, only_version_1, unpacked_size

router = APIRouter(tags=["points"])

_HEAVY_BYTES = 1_000_000  # decompressed; a default batch of 2,000 samples is well under it
_MESSAGE = re.compile(r'proto="?([\w.]*)')
_DESCRIPTION = described()
_DESCRIPTION["openapi_extra"]["requestBody"] = {
    "required": True,
    # The second is for tools that read OpenAPI and know no protobuf.
    "content": {
        f"application/{kind}": {"schema": {"type": "string", "format": "binary"}}
        for kind in ("x-protobuf", "octet-stream")
    },
}


@router.post("/v1/prometheus/write", status_code=204, **_DESCRIPTION)
@needs("write")
async def prometheus_write(request: Request) -> Response:
    """Prometheus remote write 1.0. Each label set is a stream; what cannot be used is counted in /metrics."""
    refuse_query(request)
    runtime, headers = runtime_of(request), request.headers
    message = _MESSAGE.search(headers.get("content-type", ""))
    if message and message[1] != "prometheus.WriteRequest":
        raise only_version_1()
    if headers.get("content-encoding", "snappy").lower() != "snappy":
        raise only_version_1()
    async with read_body(request) as body:
        size, now = unpacked_size(body), time.time()
        heavy = size > _HEAVY_BYTES
        runtime.body_bytes += size
        try:
            decoded = await runtime.threads.run(decode, body, now) if heavy else decode(body, now)
            await runtime.fleets.absorb(decoded)
        finally:
            runtime.body_bytes -= size
    return Response(status_code=204)
