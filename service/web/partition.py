"""The route that partitions a whole series and stores nothing."""

from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from pydantic import Field

from service.contract import limits
from service.contract.settings import StreamSettings
from service.reading import (
    FileOptions,
    NamedSeries,
    NotJson,
    Options,
    is_binary,
    load_json,
    read,
    read_all,
    read_all_of_document,
    read_document,
)
from service.survey.findings import examine, survey
from streaming_core.errors import InputError
from streaming_core.settings import Settings

from . import schemas
from .bodies import with_time_unit
from .openapi import described
from .replies import reply
from .requests import READING_LIMITS, query_fields, read_body, runtime_of, validated
from .scopes import needs

router = APIRouter(tags=["partition"])

_FILE_LIMITS = READING_LIMITS._replace(max_series=limits.SERIES_A_FILE)
_OF_FILES = ("name", "labels", "unit", "row_labels", "dated")  # members that only `series=all` gives


class ReadingQuery(FileOptions):
    series: Literal["one", "all"] = Field(
        default="one", description="With 'all', every series of the body, the most severely changed first."
    )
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
        reply=schemas.Partitioned | schemas.PartitionedFile,
    ),
)
@needs("read")
async def post_partition(request: Request) -> Response:
    """The best partition of a series, or of each in a file. Settings go in the query, or in a JSON body."""
    fields = query_fields(request, PartitionQuery)
    query = validated(
        ReadingQuery, {name: fields.pop(name) for name in ReadingQuery.model_fields & fields.keys()}
    )
    if query.series == "one" and (query.group_by or query.sheet):
        raise InputError("group_by" if query.group_by else "sheet", "it needs series=all")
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
        document = None if is_binary(body) else load_json(body, READING_LIMITS)
    except NotJson:
        document = None
    if isinstance(document, dict):
        given = _take_settings(document) | given
    settings = validated(StreamSettings, given)
    options = with_time_unit(query, settings)
    if query.series == "all":
        return reply(_every_series(body, document, options, settings, query.points))
    options = options.for_one_series()
    if isinstance(document, dict):
        series = read_document(document, options, READING_LIMITS, times_only=settings.times_only)
    else:
        series = read(body, options, READING_LIMITS, times_only=settings.times_only)
    found = examine(NamedSeries("value", series), settings, max_work=limits.PARTITION_WORK)
    return reply(
        {name: member for name, member in found.document(query.points).items() if name not in _OF_FILES}
    )


def _every_series(
    body: bytes, document: Any, options: Options, settings: StreamSettings, with_points: bool
) -> dict[str, Any]:
    if isinstance(document, dict):
        contents = read_all_of_document(document, options, _FILE_LIMITS, times_only=settings.times_only)
    else:
        contents = read_all(body, options, _FILE_LIMITS, times_only=settings.times_only)
    findings = survey(contents, settings, max_work=limits.PARTITION_WORK)
    return {"series": [found.document(with_points) for found in findings], "columns": contents.columns()}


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
