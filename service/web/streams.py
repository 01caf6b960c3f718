"""The routes that create, show, list and delete streams."""

import contextlib
import math
import re
from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from service.contract.names import compile_glob
from service.contract.settings import StreamSettings
from service.reading import Limits, load_json
from service.store import catalog
from service.store.history import History
from service.store.store import Store
from service.store.summaries import summaries
from streaming_core.errors import InputError

from . import schemas
from .openapi import NAME, described
from .replies import reply
from .requests import READING_LIMITS, name_of, query_of, read_body, refuse_query, runtime_of, validated
from .scopes import has_scope, needs

router = APIRouter(tags=["streams"])

_SETTINGS_LIMITS = Limits(max_bytes=64_000, max_depth=READING_LIMITS.max_depth)
_LONGEST_PAGE = 10_000
_SCANNED_A_PAGE = 200_000


class ListQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    glob: str = Field(default="*", description="`*` is any text and `?` any character.")
    order: Literal["name", "changed"] = Field(default="name", description="`changed` is newest change first.")
    limit: int = Field(default=1000, ge=1, description=f"At most {_LONGEST_PAGE:,} are returned.")
    page: str = Field(default="", description="The `next` of the page before.")


@router.get("/v1/streams", **described(query=ListQuery, reply=schemas.StreamPage))
@needs("read")
async def list_streams(request: Request) -> Response:
    """List streams. A page may be short and still have a `next`."""
    store, query = runtime_of(request).store, query_of(request, ListQuery)
    matches, limit = compile_glob(query.glob), min(query.limit, _LONGEST_PAGE)
    by_name = query.order == "name"
    prefix = re.split(r"[*?\\]", query.glob)[0] if by_name else ""
    try:
        start = max(bytes.fromhex(query.page), prefix.encode()) if by_name else None
        skip = 0 if by_name else int(query.page or 0)
    except ValueError:
        raise InputError("page", "expected the `next` of an earlier reply with the same order") from None
    found: list[dict[str, Any]] = []
    following, scanned = None, 0
    async with contextlib.aclosing(catalog.scan(store.link, start)) as listed:
        async for name, changed_at in listed:
            scanned += 1
            if not name.startswith(prefix):
                break
            wanted = scanned > skip and matches(name)
            if (wanted and len(found) == limit) or scanned > max(skip, 0) + _SCANNED_A_PAGE:
                following = name.encode().hex() if by_name else str(scanned - 1)
                break
            if wanted:
                found.append({"name": name, "changed_at": changed_at})
    known = await summaries(store.link, [entry["name"] for entry in found])
    for entry in found:
        labels, cycle, last_time, _ = known[entry["name"]]
        entry |= {"labels": labels, "cycle": cycle, "last_time": last_time}
    return reply({"streams": found, "total": await store.count(), "next": following})


@router.get("/v1/streams/{name}", **described(NAME, reply=schemas.StreamDetails))
@needs("read")
async def get_stream(request: Request) -> Response:
    """A stream's settings, its size, and the change points of its best partition."""
    refuse_query(request)
    return reply(await _details(runtime_of(request).store, name_of(request)))


_CONFIGURED = schemas.StreamDetails | schemas.Configured
_PUT = described(NAME, body=StreamSettings, example={"direction": "up"}, reply=_CONFIGURED)
_PUT["responses"][201] = {"description": "Created", "model": _CONFIGURED}


@router.put("/v1/streams/{name}", **_PUT)
@needs("write")
async def put_stream(request: Request) -> Response:
    """Create a stream, or replace its settings. A change that would alter stored cells is 409."""
    refuse_query(request, 'settings go in the body, such as {"model": "counts"}')
    runtime, name = runtime_of(request), name_of(request)
    async with read_body(request) as body:
        given = load_json(body, _SETTINGS_LIMITS) if body.strip() else {}
    if not isinstance(given, dict):
        raise InputError("body", 'expected an object of settings, such as {"direction": "up"}')
    settings = validated(StreamSettings, given)
    created = await runtime.ingest.configure(name, settings)
    return reply(await _configured(request, name, settings), 201 if created else 200)


@router.delete("/v1/streams/{name}", status_code=204, **described(NAME))
@needs("write")
async def delete_stream(request: Request) -> Response:
    """Delete a stream with all its points, blocks and events."""
    refuse_query(request)
    await runtime_of(request).ingest.delete(name_of(request))
    return Response(status_code=204)


async def _configured(request: Request, name: str, settings: StreamSettings) -> dict[str, Any]:
    """The reply to a change of settings. A token that may only write is shown no data."""
    if has_scope(request, "read"):
        return await _details(runtime_of(request).store, name)
    return {"name": name, "settings": settings.model_dump(mode="json")}


async def _details(store: Store, name: str) -> dict[str, Any]:
    stream = await store.get(name)
    monitor, ledger = stream.monitor, stream.ledger
    _, final = await History(store.link, stream).starts()
    starts = [*final["start"].tolist(), *(block.start for block in monitor.engine.open_blocks())]
    return {
        "name": name,
        "labels": stream.labels,
        "settings": monitor.settings.model_dump(mode="json"),
        "cycle": monitor.engine.cycle,
        "count": len(ledger.points),
        "cells": monitor.engine.count,
        "held": len(monitor.held or ()),
        "first": ledger.points.first,
        "exact": monitor.engine.exact,
        "silent": monitor.silent,
        "ended": monitor.ended,
        "last_time": monitor.newest.time if math.isfinite(monitor.newest.time) else None,
        "last_seq": ledger.seq,
        "changed_at": stream.changed_at or None,
        "change_points": starts[1:] if starts[:1] == [0] else starts,
    }
