"""The live feed, over a websocket or as server-sent events."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable

from fastapi import APIRouter, Request, Response, WebSocket, WebSocketDisconnect
from pydantic import BaseModel, ConfigDict, Field
from starlette.datastructures import Headers
from starlette.requests import HTTPConnection
from starlette.types import Receive, Scope, Send

from service.contract.problems import Problem, Unavailable
from service.feed.messages import EVENT_TYPES, TYPES, Message, Selection, Severity
from service.feed.subscription import Subscription
from service.worker import metrics

from .openapi import described
from .requests import query_of, runtime_of, split_at_commas
from .scopes import needs

router = APIRouter(tags=["feed"])

# A send waits only once the socket's buffers, some thousands of events, are full.
_STALL_SECONDS = 2
_GOODBYE_SECONDS = 60
_KEEP_ALIVE_SECONDS = 15
_RETRY_MILLISECONDS = 1000
_SSE_HEADERS = {
    "content-type": "text/event-stream; charset=utf-8",
    "cache-control": "no-store",
    "x-accel-buffering": "no",  # for nginx
}

_RESTARTING, _TOO_SLOW = 1012, 1013


class FeedQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    stream: tuple[str, ...] = Field(default=("*",), description="A glob; repeat it for several.")
    types: tuple[str, ...] = Field(
        default=(), description=f"Separated by commas: {', '.join(TYPES)}. Default: all but the last."
    )
    severity: Severity = Field(default="minor", description="`major` leaves out the events of minor changes.")
    cursor: str | None = Field(default=None, description="Resume after the message that carried this cursor.")
    recent: int = Field(
        default=0,
        ge=0,
        le=1000,
        description="With no cursor, start so many events back, counting all streams.",
    )


@contextlib.asynccontextmanager
async def _subscribed(connection: HTTPConnection) -> AsyncIterator[Subscription]:
    runtime, query = runtime_of(connection), query_of(connection, FeedQuery)
    selection = Selection(query.stream, split_at_commas(query.types) or EVENT_TYPES, query.severity)
    cursor = connection.headers.get("last-event-id") or query.cursor
    if runtime.subscribers >= runtime.options.max_subscribers:
        raise Unavailable("this server has its limit of subscribers (--max-subscribers); try again")
    runtime.subscribers += 1
    metrics.subscribers.inc()
    try:
        async with runtime.feed.subscribe(selection, cursor, query.recent) as subscription:
            yield subscription
    finally:
        runtime.subscribers -= 1
        metrics.subscribers.dec()


async def _deliver(
    subscription: Subscription, send: Callable[[Message], Awaitable[None]], until: Awaitable[None]
) -> int:
    """Send messages until the client leaves or stalls, or the server stops. Returns the close code."""
    watcher = asyncio.ensure_future(until)
    watcher.add_done_callback(lambda _: subscription.end())
    try:
        async for message in subscription:
            async with asyncio.timeout(_STALL_SECONDS):
                await send(message)
    except TimeoutError:
        metrics.slow_subscribers.inc()
        return _TOO_SLOW
    finally:
        watcher.cancel()
    return _RESTARTING


@router.websocket("/v1/subscribe")
@needs("read")
async def subscribe(socket: WebSocket) -> None:
    async def departure() -> None:
        while (await socket.receive())["type"] != "websocket.disconnect":
            pass

    # A send that races with the client's departure raises RuntimeError.
    with contextlib.suppress(WebSocketDisconnect, RuntimeError, TimeoutError):
        async with _subscribed(socket) as subscription:
            await socket.accept("lastchange" if "lastchange" in socket.scope["subprotocols"] else None)
            code = await _deliver(subscription, lambda message: socket.send_text(message.text), departure())
            reason = "too slow" if code == _TOO_SLOW else "restarting"
            async with asyncio.timeout(_GOODBYE_SECONDS):
                await socket.close(code, f"{reason}: reconnect with your last cursor")


@router.get("/v1/subscribe", include_in_schema=False)
@needs("read")
async def subscribe_without_upgrade() -> Response:
    raise Problem(426, "use a websocket here (a proxy must pass Upgrade on), or GET /v1/events instead")


class EventStream(Response):
    media_type = "text/event-stream"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def write(text: str) -> None:
            await send({"type": "http.response.body", "body": text.encode(), "more_body": True})

        async def departure() -> None:
            while True:
                try:
                    if (await asyncio.wait_for(receive(), _KEEP_ALIVE_SECONDS))["type"] == "http.disconnect":
                        return
                except TimeoutError:
                    await write(": still here\n\n")

        connection = HTTPConnection(scope)
        async with contextlib.AsyncExitStack() as stack:
            try:
                subscription = await stack.enter_async_context(_subscribed(connection))
            except Unavailable as problem:
                if not _is_event_source(connection):
                    raise
                # Any status but 200 ends an EventSource for good, while after a 200 it tries again.
                later = Response(f"retry: {_RETRY_MILLISECONDS}\n: {problem.detail}\n", headers=_SSE_HEADERS)
                await later(scope, receive, send)
                return
            await send({"type": "http.response.start", "status": 200, "headers": Headers(_SSE_HEADERS).raw})
            await _deliver(
                subscription,
                lambda message: write(f"id: {message.cursor}\ndata: {message.text}\n\n"),
                departure(),
            )
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(send({"type": "http.response.body"}), _GOODBYE_SECONDS)


def _is_event_source(connection: HTTPConnection) -> bool:
    return (
        "text/event-stream" in connection.headers.get("accept", "") or "last-event-id" in connection.headers
    )


@router.get("/v1/events", response_class=EventStream, **described(query=FeedQuery))
@needs("read")
async def stream_events(request: Request) -> Response:
    """Events of all matching streams as they happen, as server-sent events. `Last-Event-ID` resumes.

    `WS /v1/subscribe` takes the same parameters and sends the same messages: first
    `{"type": "subscribed", "cursor"}`, then one event a message, and `{"type": "gap"}` where events are lost.
    """
    return EventStream()
