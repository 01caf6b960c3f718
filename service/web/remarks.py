"""The routes of markers and mutes."""

import time
from typing import Any, TypeVar

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from service.contract.problems import Problem
from service.incidents.remarks import MOST_MARKERS, MOST_MUTES
from service.reading import load_json
from service.store.shelf import Shelf
from streaming_core.errors import InputError

from . import incident_schemas as schemas
from .openapi import IDEMPOTENCY_KEY, described
from .replies import reply
from .requests import (
    OBJECT_LIMITS,
    id_of,
    idempotency_key_of,
    query_of,
    read_body,
    refuse_query,
    runtime_of,
    validated,
)
from .scopes import needs

router = APIRouter(tags=["incidents"])

Model = TypeVar("Model", bound=BaseModel)

_MARKER_EXAMPLE = {"text": "deploy 41"}
_MUTE_EXAMPLE = {"stream": "db.*", "until": "2h", "reason": "upgrade"}
# A mute is kept this long after its end, for changes within it that are found late.
_AFTERMATH_SECONDS = 86_400


class MarkerQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    start: schemas.Moment | None = Field(default=None, alias="from", description="A Unix time or a date.")
    end: schemas.Moment | None = Field(default=None, alias="to", description="A Unix time or a date.")
    stream: str | None = Field(default=None, description="Only markers that are about this stream.")
    limit: int = Field(default=1000, ge=1, le=MOST_MARKERS)


@router.post(
    "/v1/markers",
    status_code=201,
    **described(IDEMPOTENCY_KEY, body=schemas.NewMarker, example=_MARKER_EXAMPLE, reply=schemas.Marker),
)
@needs("write")
async def add_marker(request: Request) -> Response:
    """Note a deploy or another happening. Incidents show the markers just before them."""
    given, identity = await _given(request, schemas.NewMarker, _MARKER_EXAMPLE)
    marker = given.model_dump() | ({"time": time.time()} if given.time is None else {})
    return reply(await runtime_of(request).remarks.markers.add(marker, identity), 201)


@router.get("/v1/markers", **described(query=MarkerQuery, reply=schemas.MarkerList))
@needs("read")
async def list_markers(request: Request) -> Response:
    """List markers, newest first."""
    runtime, query = runtime_of(request), query_of(request, MarkerQuery)
    start = float("-inf") if query.start is None else query.start
    end = float("inf") if query.end is None else query.end
    markers, streams = await runtime.remarks.markers.read(), None if query.stream is None else [query.stream]
    return reply({"markers": await runtime.threads.run(markers.between, start, end, streams, query.limit)})


@router.delete("/v1/markers/{id}", status_code=204, **described(schemas.ID))
@needs("write")
async def delete_marker(request: Request) -> Response:
    """Delete a marker."""
    return await _delete(request, runtime_of(request).remarks.markers, "marker")


@router.post(
    "/v1/mutes",
    status_code=201,
    **described(IDEMPOTENCY_KEY, body=schemas.NewMute, example=_MUTE_EXAMPLE, reply=schemas.Mute),
)
@needs("write")
async def add_mute(request: Request) -> Response:
    """For a while, the changes of some streams are stored, but join no incident and notify no one."""
    given, identity = await _given(request, schemas.NewMute, _MUTE_EXAMPLE)
    shelf, now = runtime_of(request).remarks.mutes, time.time()
    start, until = given.period(now)
    mutes = await shelf.items()
    kept_for = _AFTERMATH_SECONDS if len(mutes) < MOST_MUTES else 0
    over = [mute["id"] for mute in mutes if max(mute["until"], mute["created_at"]) + kept_for < now]
    mute = {"stream": given.stream, "from": start, "until": until, "reason": given.reason, "created_at": now}
    if added := await shelf.add(mute, identity, removing=over):
        return reply(added, 201)
    raise Problem(409, f"there are {MOST_MUTES:,} mutes already; delete some, or cover several with one glob")


@router.get("/v1/mutes", **described(reply=schemas.MuteList))
@needs("read")
async def list_mutes(request: Request) -> Response:
    """List the mutes that are not over, newest first."""
    refuse_query(request)
    mutes, now = await runtime_of(request).remarks.mutes.items(), time.time()
    return reply({"mutes": [mute for mute in reversed(mutes) if mute["until"] > now]})


@router.delete("/v1/mutes/{id}", status_code=204, **described(schemas.ID))
@needs("write")
async def delete_mute(request: Request) -> Response:
    """Lift a mute. What it has held back is not told afterwards."""
    return await _delete(request, runtime_of(request).remarks.mutes, "mute")


async def _given(request: Request, model: type[Model], example: dict[str, str]) -> tuple[Model, bytes]:
    """The body, and with an Idempotency-Key what tells this request from others."""
    refuse_query(request, "the fields go in the body")
    key = idempotency_key_of(request)
    async with read_body(request) as body:
        document = load_json(body, OBJECT_LIMITS) if body.strip() else None
    if not isinstance(document, dict):
        raise InputError("body", f"expected an object such as {example}".replace("'", '"'))
    return validated(model, document), b"%b\n%b" % (key.encode(), body) if key else b""


async def _delete(request: Request, shelf: Shelf[Any], noun: str) -> Response:
    refuse_query(request)
    if not await shelf.remove(id_of(request)):
        raise Problem(404, f"there is no such {noun}", field="id")
    return Response(status_code=204)
