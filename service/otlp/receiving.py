"""A request of OTLP/HTTP, from its headers to its reply."""

import time

from starlette.datastructures import Headers
from starlette.responses import Response

from service.contract.problems import Problem
from service.detect.frame import Decoded, collect
from service.server.runtime import Runtime
from service.store.totals import Totals, load_totals, save_totals

from . import wire
from .decoding import Export, decode
from .means import add_means


def unpack(headers: Headers, body: bytes) -> bytes:
    _media_type(headers)
    return wire.unpack(headers, body)


async def receive(runtime: Runtime, headers: Headers, data: bytes, heavy: bool) -> Response:
    """OpenTelemetry metrics over OTLP/HTTP. Replies are in the request's encoding, and errors a Status."""
    media_type, link = _media_type(headers), runtime.store.link
    export = await runtime.threads.run_if(heavy, lambda: decode(wire.parse(data, media_type)))
    earlier = await load_totals(link, (name for name, samples in export.streams.items() if samples.totals))
    decoded, newest = await runtime.threads.run_if(heavy, _frame, export, earlier, time.time())
    skipped = await runtime.fleets.absorb(decoded)
    await save_totals(link, newest)  # only now, so that a retry works out the same means
    return Response(wire.success(skipped, export.points, media_type), media_type=media_type)


def _media_type(headers: Headers) -> str:
    if media_type := wire.media_type_of(headers):
        return media_type
    raise Problem(415, f"send Content-Type: {wire.PROTOBUF} or {wire.JSON}")


def _frame(export: Export, earlier: dict[str, Totals], now: float) -> tuple[Decoded, dict[str, Totals]]:
    newest = add_means(export, earlier, now)
    decoded = collect(export.series(), now)
    decoded.skipped.update(export.skipped)
    return decoded, newest
