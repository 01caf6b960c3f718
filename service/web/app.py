"""The ASGI application of one worker."""

import asyncio
import contextlib
import gc
import multiprocessing
import signal
import sys
from collections.abc import AsyncIterator, Callable
from importlib.metadata import version
from types import FrameType

from fastapi import Depends, FastAPI
from fastapi.routing import APIRoute
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from service.contract.problems import Problem
from service.dashboard import routes as dashboard
from service.prometheus.decoding import compile_decoder
from service.server.options import ServerOptions
from service.server.runtime import Runtime
from streaming_core.errors import InputError
from streaming_core.warming import compile_all

from . import (
    feeds,
    history,
    incidents,
    openapi,
    overview,
    partition,
    points,
    preview,
    probes,
    protocols,
    queries,
    remarks,
    streams,
)
from .express import Express
from .gate import Gate
from .replies import handle_error
from .scopes import authorize, needs


def create_app(options: ServerOptions) -> ASGIApp:
    @contextlib.asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        compile_all()
        compile_decoder()
        app.state.runtime = runtime = Runtime(options)
        _on_stop_signal(runtime.feed.close)
        _stop_with_parent()
        # Collections would keep walking Numba's objects and the cached streams, which make few cycles.
        gc.freeze()
        gc.set_threshold(50_000, 20, 100)
        # While a thread reads a big body, the event loop waits this long after each of its system calls.
        sys.setswitchinterval(0.001)
        async with runtime.running():
            yield

    app = FastAPIOffline(
        title="lastchange",
        summary="Exact, live change-point detection",
        version=version("lastchange"),
        lifespan=lifespan,
        dependencies=[Depends(authorize)],
        redoc_url=None,
        static_url="/docs/assets",
        swagger_ui_parameters={"validatorUrl": None},
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    for route in app.routes:  # so far, the pages of /docs
        if isinstance(route, APIRoute):
            needs("nothing")(route.endpoint)
    for module in (
        points,
        protocols,
        streams,
        history,
        incidents,
        remarks,
        partition,
        preview,
        overview,
        feeds,
        queries,
        probes,
        dashboard,
    ):
        app.include_router(module.router)
    for error in (Problem, InputError, HTTPException, Exception):
        app.add_exception_handler(error, handle_error)
    openapi.finish(app)
    return Gate(Express(app), options)


def _on_stop_signal(callback: Callable[[], None]) -> None:
    """Uvicorn waits for open requests before it tells the application, and a feed would never end."""
    loop, uvicorns = asyncio.get_running_loop(), signal.getsignal(signal.SIGTERM)

    def handler(number: int, frame: FrameType | None) -> None:
        loop.call_soon_threadsafe(callback)
        if callable(uvicorns):
            uvicorns(number, frame)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)


def _stop_with_parent() -> None:
    """After kill -9 of `serve`, its workers must not keep the port."""
    if parent := multiprocessing.parent_process():
        loop = asyncio.get_running_loop()

        def stop() -> None:
            loop.remove_reader(parent.sentinel)
            signal.raise_signal(signal.SIGTERM)

        loop.add_reader(parent.sentinel, stop)
