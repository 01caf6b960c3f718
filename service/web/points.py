"""The routes that take points."""

import time
from functools import partial
from typing import Any

import orjson
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from service.commit.appending import Written
from service.commit.receipts import Idempotency
from service.commit.sources import Parcels
from service.contract.labels import Labels, check_labels
from service.contract.problems import BadInput
from service.contract.settings import StreamSettings
from service.reading import Options, TimeUnit
from streaming_core.errors import InputError

from . import schemas
from .bodies import group_by_stream, in_whole_request, read_points
from .openapi import IDEMPOTENCY_KEY, NAME, described
from .replies import reply, shown_events
from .requests import idempotency_key_of, is_heavy, name_of, query_of, read_body, runtime_of
from .scopes import has_scope, needs

router = APIRouter(tags=["points"])

_LATER_SETTINGS = ("aspects", "expire_after", "timezone")
_BACKFILL = "These points are history: their events notify no receiver."


class PointsQuery(Options):
    backfill: bool = Field(default=False, description=_BACKFILL)
    label: tuple[str, ...] = Field(
        default=(), description="A label of the stream, as NAME=VALUE. Give them all."
    )
    rebuild: bool = Field(
        default=False, description="Merge in points older than the stream's newest, and analyse it afresh."
    )
    dry_run: bool = Field(
        default=False,
        description="Only check the body, and reply with the settings that the stream has or would be given.",
    )


class ManyQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    backfill: bool = Field(default=False, description=_BACKFILL)
    time_unit: TimeUnit | None = Options.model_fields["time_unit"]  # type: ignore[assignment]


_NO_QUERY = PointsQuery.model_validate({})


@router.post(
    "/v1/streams/{name}/points",
    **described(
        NAME,
        IDEMPOTENCY_KEY,
        query=PointsQuery,
        body=schemas.Point | list[schemas.Point] | schemas.Columns,
        example={"value": 1.5},
        files=True,
        reply=schemas.Written | schemas.Rehearsed,
    ),
)
@needs("write")
async def post_points(request: Request) -> Response:
    """Add points to a stream, creating it if it is new. The reply comes once they are stored."""
    runtime, name = runtime_of(request), name_of(request)
    query = query_of(request, PointsQuery) if request.scope["query_string"] else _NO_QUERY
    async with read_body(request) as body:
        reader, labels = partial(read_points, body, query, query is _NO_QUERY, time.time()), _labels(query)
        if query.dry_run:
            settings = await runtime.ingest.rehearse(name, reader, is_heavy(body))
            return reply({"settings": _rehearsed(settings, body)})
        key, merged = _idempotency(request, body, query), None
        if query.rebuild and (
            merged := await runtime.rebuilds.merge(name, reader, labels, query.backfill, key)
        ):
            await runtime.ingest.settle(written := merged[0])
        else:
            parcels = Parcels({name: reader}, {name: labels} if labels else {})
            written = await runtime.ingest.write(
                parcels, backfill=query.backfill, idempotency=key, heavy=is_heavy(body)
            )
    if written.problems:
        raise written.problems[name]
    rebuilt = merged[1] if merged else None
    # A sender is told what its own points did. With none stored, or a rebuild, that would be a read.
    if (rebuilt or not written.accepted) and not has_scope(request, "read"):
        written.count, written.events, rebuilt = 0, {}, None
    receipt = {**_totals(written), "count": written.count, "events": _events(request, written)}
    return reply(receipt | {"rebuilt": rebuilt} if query.rebuild else receipt)


@router.post(
    "/v1/points",
    **described(
        IDEMPOTENCY_KEY,
        query=ManyQuery,
        body=list[schemas.NamedPoint],
        example=[{"stream": "db.cpu", "value": 17.2}, {"stream": "db.load", "value": 0.4}],
        reply=schemas.WrittenMany,
    ),
)
@needs("write")
async def post_points_of_many_streams(request: Request) -> Response:
    """Add points to many streams. One bad row refuses them all."""
    runtime, query = runtime_of(request), query_of(request, ManyQuery)
    # Here "stream" alone says which series a row belongs to.
    options = Options.model_validate({"time_unit": query.time_unit, "where": ["all"]})
    async with read_body(request) as body:
        heavy = is_heavy(body)
        records, parcels = await runtime.threads.run_if(heavy, group_by_stream, body, options)
        try:
            written = await runtime.ingest.write(
                parcels, backfill=query.backfill, idempotency=_idempotency(request, body, query), heavy=heavy
            )
        except BadInput as problem:
            raise in_whole_request(problem, records) from None
    if len(written.events) > 1:  # in the request's order, however the streams were committed
        written.events = {name: written.events[name] for name in parcels.names if name in written.events}
    events, errors = _events(request, written), [one.document() for one in written.problems.values()]
    return reply({**_totals(written), "streams": written.streams, "events": events, "errors": errors})


def _rehearsed(settings: StreamSettings, body: bytes) -> dict[str, Any]:
    """`lastchange send` asks for the settings with `[]`, and its first release refuses unknown names."""
    unset = {name for name in _LATER_SETTINGS if getattr(settings, name) is None} if body == b"[]" else None
    return settings.model_dump(mode="json", exclude=unset)


def _labels(query: PointsQuery) -> Labels:
    if wrong := [pair for pair in query.label if "=" not in pair]:
        raise InputError("label", f"expected NAME=VALUE, got {wrong[0][:60]!r}")
    return check_labels(dict(pair.split("=", 1) for pair in query.label)) if query.label else {}


def _idempotency(request: Request, body: bytes, query: BaseModel) -> Idempotency | None:
    if (key := idempotency_key_of(request)) is None:
        return None
    return Idempotency.of(key, body, ascii(sorted(query.model_dump(exclude_defaults=True).items())).encode())


def _totals(written: Written) -> dict[str, Any]:
    skipped = {"missing": written.missing, "late": written.late, "duplicate": written.duplicate}
    return {"accepted": written.accepted, "skipped": skipped}


def _events(request: Request, written: Written) -> list[orjson.Fragment]:
    epoch = runtime_of(request).store.epoch
    return [shown for name, events in written.events.items() for shown in shown_events(events, name, epoch)]
