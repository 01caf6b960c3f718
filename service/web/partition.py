"""The route that partitions a whole series and stores nothing."""

from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import Field

from service.contract import limits
from service.contract.settings import StreamSettings
from service.detect.counter import as_rates
from service.reading import NotJson, Options, load_json, read, read_document
from streaming_core.errors import InputError
from streaming_core.series import partition_points
from streaming_core.settings import Settings

from . import schemas
from .bodies import with_time_unit
from .openapi import described
from .replies import reply
from .requests import READING_LIMITS, query_fields, read_body, runtime_of, validated
from .scopes import needs

router = APIRouter(tags=["partition"])


class ReadingQuery(Options):
    points: bool = Field(
        default=False, description="Also return the times and values as they were partitioned."
    )


class PartitionQuery(ReadingQuery, Settings):
    counter: bool = StreamSettings.model_fields["counter"]  # type: ignore[assignment]


@router.post(
    "/v1/partition",
    **described(
        query=PartitionQuery,
        body=schemas.SeriesAndSettings | list[schemas.Point],
        example={"values": [1, 1, 1, 1, 9, 9, 9, 9], "settings": {"model": "gaussian", "sigma": 1}},
        files=True,
        reply=schemas.Partitioned,
    ),
)
@needs("read")
async def post_partition(request: Request) -> Response:
    """The best partition of one series. Settings go in the query, or in a JSON body."""
    fields = query_fields(request, PartitionQuery)
    query = validated(
        ReadingQuery, {name: fields.pop(name) for name in ReadingQuery.model_fields & fields.keys()}
    )
    given = {name: _typed(name, text) for name, text in fields.items()}
    async with read_body(request) as body:
        return await runtime_of(request).partitions.run(_partition, body, query, given)


def _typed(name: str, text: str) -> Any:
    """A setting in a query is a number, a list or an object if it reads as one."""
    if name == "prior" and "," in text and "[" not in text:  # as the flag takes it
        return text.split(",")
    try:
        return load_json(text.encode(errors="replace"), READING_LIMITS)
    except InputError:
        return text


def _partition(body: bytes, query: ReadingQuery, given: dict[str, Any]) -> Response:
    try:
        document = load_json(body, READING_LIMITS)
    except NotJson:
        document = None
    if isinstance(document, dict):
        given = _take_settings(document) | given
    settings = validated(StreamSettings, given)
    options = with_time_unit(query, settings)
    if isinstance(document, dict):
        series = read_document(document, options, READING_LIMITS, times_only=settings.times_only)
    else:
        series = read(body, options, READING_LIMITS, times_only=settings.times_only)
    points, missing = series.points(settings)
    if settings.counter:
        points = as_rates(settings, points)
    best = partition_points(settings, points, limits.PARTITION_WORK)
    result = {
        "change_points": best.change_points,
        "blocks": best.blocks,
        "fitness": best.fitness,
        "missing": missing,
    }
    if query.points:
        values = points.values[:, 0] if points.values.shape[1] == 1 else points.values
        result |= {"times": None if points.times is None else points.times.copy(), "values": values.copy()}
    return reply(result)


def _take_settings(document: dict[str, Any]) -> dict[str, Any]:
    nested = document.pop("settings", None)
    if not isinstance(nested, dict | None):
        raise InputError("settings", "expected an object")
    # Beside "values" or "times", whatever is not a column is a setting, so a misspelt one is refused.
    plain = "values" in document or "times" in document
    names = [
        name
        for name, member in document.items()
        if name not in ("values", "times", "exposure", "trials")
        and (name == "prior" or not isinstance(member, list))
        and (plain or name in StreamSettings.model_fields)
    ]
    return {name: document.pop(name) for name in names} | (nested or {})
