"""The routes that create, show, list, change and delete streams."""

import asyncio
import contextlib
import math
import re
import time
from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from service.contract.names import compile_glob
from service.contract.problems import NoSuchStream
from service.contract.settings import StreamSettings
from service.store import catalog
from service.store.history import History
from service.store.summaries import summaries
from streaming_core.errors import InputError

from . import schemas
from .openapi import NAME, described
from .replies import reply
from .requests import name_of, query_of, refuse_query, runtime_of, settings_in, validated
from .scopes import has_scope, needs

router = APIRouter(tags=["streams"])

_LONGEST_PAGE = 10_000
_SCANNED_A_PAGE = 200_000
_DELETES_AT_ONCE = 32


class ListQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    glob: str = Field(default="*", description="`*` is any text and `?` any character.")
    order: Literal["name", "changed"] = Field(default="name", description="`changed` is newest change first.")
    limit: int = Field(default=1000, ge=1, description=f"At most {_LONGEST_PAGE:,} are returned.")
    page: str = Field(default="", description="The `next` of the page before.")


class DeleteQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    glob: str = Field(default="", description="Required: the streams to delete. `*` alone deletes them all.")


@router.get("/v1/streams", **described(query=ListQuery, reply=schemas.StreamPage))
@needs("read")
async def list_streams(request: Request) -> Response:
    """List streams. A page may be short and still have a `next`."""
    store, query = runtime_of(request).store, query_of(request, ListQuery)
    matches, limit = compile_glob(query.glob), min(query.limit, _LONGEST_PAGE)
    by_name = query.order == "name"
    prefix = _prefix_of(query.glob) if by_name else ""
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
    return reply(await runtime_of(request).store.read(name_of(request), _details))


_CONFIGURED = schemas.StreamDetails | schemas.Configured
_PUT = described(NAME, body=StreamSettings, example={"direction": "up"}, reply=_CONFIGURED)
_PUT["responses"][201] = {"description": "Created", "model": _CONFIGURED}


@router.put("/v1/streams/{name}", **_PUT)
@needs("write")
async def put_stream(request: Request) -> Response:
    """Create a stream, or replace its settings. A change that would alter stored cells is 409: use PATCH."""
    runtime, name = runtime_of(request), name_of(request)
    settings = validated(StreamSettings, await settings_in(request))
    created = await runtime.ingest.configure(name, settings)
    return reply(await _configured(request, name, settings), 201 if created else 200)


@router.patch(
    "/v1/streams/{name}",
    **described(
        NAME, body=StreamSettings, example={"min_change": "5%"}, reply=schemas.Patched | schemas.Configured
    ),
)
@needs("write")
async def patch_stream(request: Request) -> Response:
    """Change the settings given; null restores a default. One that alters cells rebuilds the stream."""
    name = name_of(request)
    settings, rebuilt = await runtime_of(request).rebuilds.patch(name, await settings_in(request))
    shown = await _configured(request, name, settings)
    return reply(shown | {"rebuilt": rebuilt} if has_scope(request, "read") else shown)


@router.delete("/v1/streams", **described(query=DeleteQuery, reply=schemas.Deleted))
@needs("write")
async def delete_streams(request: Request) -> Response:
    """Delete the streams that match a glob, one by one. After a 503, send it again."""
    runtime, glob = runtime_of(request), query_of(request, DeleteQuery).glob
    if not glob:
        raise InputError("glob", "say which streams to delete, such as ?glob=db.*")
    matches, prefix, doomed, deleted = compile_glob(glob), _prefix_of(glob), list[str](), 0

    async def delete(name: str) -> bool:
        with contextlib.suppress(NoSuchStream):
            await runtime.ingest.delete(name)
            return True
        return False

    async with contextlib.aclosing(catalog.scan(runtime.store.link, prefix.encode())) as listed:
        async for name, _ in listed:
            if not name.startswith(prefix):
                break
            doomed += [name] if matches(name) else []
            if len(doomed) == _DELETES_AT_ONCE:
                deleted, doomed = deleted + sum(await asyncio.gather(*map(delete, doomed))), []
    return reply({"deleted": deleted + sum(await asyncio.gather(*map(delete, doomed)))})


@router.delete("/v1/streams/{name}", status_code=204, **described(NAME))
@needs("write")
async def delete_stream(request: Request) -> Response:
    """Delete a stream with all its points, blocks and events."""
    refuse_query(request)
    await runtime_of(request).ingest.delete(name_of(request))
    return Response(status_code=204)


def _prefix_of(glob: str) -> str:
    """What every name that matches begins with."""
    return re.split(r"[*?\\]", glob)[0]


async def _configured(request: Request, name: str, settings: StreamSettings) -> dict[str, Any]:
    """The reply to a change of settings. A token that may only write is shown no data."""
    if has_scope(request, "read"):
        return await runtime_of(request).store.read(name, _details)
    return {"name": name, "settings": settings.model_dump(mode="json")}


async def _details(history: History) -> dict[str, Any]:
    stream, now = history.stream, time.time()
    monitor, ledger = stream.monitor, stream.ledger
    _, final = await history.starts()
    starts = [*final["start"].tolist(), *(block.start for block in monitor.engine.open_blocks())]
    return {
        "name": stream.name,
        "labels": stream.labels,
        "settings": monitor.settings.model_dump(mode="json"),
        "cycle": monitor.engine.cycle,
        "count": len(ledger.points),
        "cells": monitor.engine.count,
        "held": len(monitor.held or ()) + len(monitor.lookout.doubted or ()),
        "first": ledger.points.first,
        "exact": monitor.engine.exact,
        "silent": monitor.silent,
        "ended": monitor.ended,
        "dropping": drop._asdict() if (drop := monitor.dropping(now)) else None,
        "last_time": monitor.newest.time if math.isfinite(monitor.newest.time) else None,
        "last_seq": ledger.seq,
        "changed_at": stream.changed_at or None,
        "change_points": starts[1:] if starts[:1] == [0] else starts,
    }
