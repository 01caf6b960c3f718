"""The routes for supervisors and for Prometheus."""

import asyncio
import contextlib

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from service.contract.problems import Unavailable
from service.store.inspection import check_writable
from service.worker import metrics

from . import schemas
from .openapi import described
from .replies import reply
from .requests import runtime_of
from .scopes import needs

router = APIRouter(tags=["operations"])

_COUNTING_SECONDS = 1


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", response_model=schemas.Health)
@needs("nothing")
async def healthz(request: Request) -> Response:
    """Whether the process works. It does not ask Redis."""
    if not runtime_of(request).healthy:
        raise Unavailable("a background task has crashed; restart this server")
    return reply({"status": "ok"})


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", response_model=schemas.Health, responses={503: described()["responses"][503]})
@needs("nothing")
async def readyz(request: Request) -> Response:
    """Whether it can serve: its kernels are compiled and Redis takes its writes."""
    store = runtime_of(request).store
    await store.open()
    await check_writable(store.link)
    return await healthz(request)


@router.get("/metrics", response_class=PlainTextResponse, **described())
@needs("read")
async def get_metrics(request: Request) -> Response:
    """Prometheus metrics, summed over this server's workers."""
    runtime, gauges = runtime_of(request), dict[str, int]()
    with contextlib.suppress(Unavailable, TimeoutError):  # the rest matters most while Redis is away
        async with asyncio.timeout(_COUNTING_SECONDS):
            gauges["streams"] = await runtime.store.count()
            gauges["streams_dropping"], _ = await runtime.store.dropping(0)
    gauges["max_streams"] = runtime.options.max_streams
    return PlainTextResponse(metrics.exposition(gauges), media_type="text/plain; version=0.0.4")
