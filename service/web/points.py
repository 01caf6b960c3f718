"""The routes that take points."""

import time
from collections.abc import Iterable
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from service.commit.actions import Idempotency, Outcome
from service.contract import limits
from service.contract.problems import BadInput, Problem
from service.reading import (
    Options,
    TimeUnit,
)
from streaming_core.errors import InputError

from . import schemas
from .bodies import group_by_stream, in_whole_request, read_points
from .openapi import IDEMPOTENCY_KEY, NAME, described
from .replies import reply, shown_events
from .requests import is_heavy, name_of, query_of, read_body, runtime_of
from .scopes import needs

router = APIRouter(tags=["points"])

_BACKFILL = "These points are history: their events notify no receiver."


class PointsQuery(Options):
    backfill: bool = Field(default=False, description=_BACKFILL)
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
        source = partial(read_points, body, query, query is _NO_QUERY, time.time())
        if query.dry_run:
            settings = await runtime.ingest.rehearse(name, source, is_heavy(body))
            return reply({"settings": settings.model_dump(mode="json")})
        outcome = await runtime.ingest.write(
            name,
            source,
            backfill=query.backfill,
            idempotency=_idempotency(request, body),
            heavy=is_heavy(body),
        )
    events = shown_events(outcome.events, name, runtime.store.epoch) if outcome.events else ()
    return reply({**_totals([outcome]), "count": outcome.count, "events": events})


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
        records, sources = (
            await runtime.threads.run(group_by_stream, body, options)
            if heavy
            else group_by_stream(body, options)
        )
        try:
            results = await runtime.ingest.write_many(
                sources, backfill=query.backfill, idempotency=_idempotency(request, body), heavy=heavy
            )
        except BadInput as problem:
            raise in_whole_request(problem, records) from None
    outcomes, events, errors = [], [], []
    for name, result in results.items():
        if isinstance(result, Problem):
            errors.append(result.document())
        else:
            outcomes.append(result)
            if result.events:
                events += shown_events(result.events, name, runtime.store.epoch)
    return reply({**_totals(outcomes), "streams": len(outcomes), "events": events, "errors": errors})


def _idempotency(request: Request, body: bytes) -> Idempotency | None:
    key = request.headers.get("idempotency-key")
    if key is None:
        return None
    if not 0 < len(key) <= limits.KEY_LENGTH:
        raise InputError("Idempotency-Key", f"expected 1 to {limits.KEY_LENGTH} characters, got {len(key)}")
    return Idempotency.of(key, body)


def _totals(outcomes: Iterable[Outcome]) -> dict[str, Any]:
    accepted = missing = late = duplicate = 0
    for outcome in outcomes:
        accepted += outcome.accepted
        missing += outcome.missing
        late += outcome.late
        duplicate += outcome.duplicate
    return {"accepted": accepted, "skipped": {"missing": missing, "late": late, "duplicate": duplicate}}
