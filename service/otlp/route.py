"""`POST /v1/metrics`."""

import time
from typing import Any

from fastapi import APIRouter, Request, Response

from service.contract.problems import Problem
from service.detect.frame import Decoded, collect
from service.server.runtime import Runtime
from service.store.totals import Totals, load_totals, save_totals
from service.web.openapi import described
from service.web.requests import read_body, refuse_query, runtime_of
from service.web.scopes import needs

from . import wire
from .decoding import Export, decode
from .means import add_means

router = APIRouter(tags=["points"])

_HEAVY_BYTES = 32_000  # a few hundred points, and some milliseconds


def _description() -> dict[str, Any]:
    description = described()
    content = {wire.PROTOBUF: {"schema": {"type": "string", "format": "binary"}}, wire.JSON: {"schema": {}}}
    description["openapi_extra"]["requestBody"] = {"required": True, "content": content}
    for refusal in description["responses"].values():
        refusal["content"] = refusal["content"] | content
    description["responses"][200] = {"description": "Stored, but for its partial_success", "content": content}
    return description


@router.post(wire.PATH, **_description())
@needs("write")
async def export_metrics(request: Request) -> Response:
    """OpenTelemetry metrics over OTLP/HTTP. Replies are in the request's encoding, and errors a Status."""
    refuse_query(request)
    runtime, media_type = runtime_of(request), wire.media_type_of(request.headers)
    if media_type is None:
        raise Problem(415, f"send Content-Type: {wire.PROTOBUF} or {wire.JSON}")
    async with read_body(request) as body:
        data = await runtime.threads.run_if(len(body) > _HEAVY_BYTES, wire.unpack, request.headers, body)
        runtime.body_bytes += len(data)
        try:
            return Response(await _store(runtime, data, media_type), media_type=media_type)
        finally:
            runtime.body_bytes -= len(data)


async def _store(runtime: Runtime, data: bytes, media_type: str) -> bytes:
    heavy, link = len(data) > _HEAVY_BYTES, runtime.store.link
    export = await runtime.threads.run_if(heavy, lambda: decode(wire.parse(data, media_type)))
    earlier = await load_totals(link, (name for name, samples in export.streams.items() if samples.totals))
    decoded, newest = await runtime.threads.run_if(heavy, _frame, export, earlier, time.time())
    skipped = await runtime.fleets.absorb(decoded)
    await save_totals(link, newest)  # only now, so that a retry works out the same means
    return wire.success(skipped, export.points, media_type)


def _frame(export: Export, earlier: dict[str, Totals], now: float) -> tuple[Decoded, dict[str, Totals]]:
    newest = add_means(export, earlier, now)
    decoded = collect(export.series(), now)
    decoded.skipped.update(export.skipped)
    return decoded, newest
