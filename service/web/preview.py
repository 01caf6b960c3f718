"""The route that tries other settings on a stream's own history, and stores nothing."""

from typing import Any

from fastapi import APIRouter, Request, Response
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from service.contract.settings import StreamSettings
from service.detect.live import live
from service.reading import Limits, load_json
from service.store.history import History
from streaming_core.errors import InputError
from streaming_core.points import gather
from streaming_core.results import Block, Event, Level

from .openapi import NAME, described
from .replies import reply
from .requests import READING_LIMITS, name_of, read_body, refuse_query, runtime_of, validated
from .scopes import needs

router = APIRouter(tags=["streams"])

_MOST_VALUES = 100_000  # over all channels: the whole of a stream with the default retention


class Preview(BaseModel):
    model: str
    retained: int = Field(description="How many points the stream has kept. The newest are replayed.")
    times: list[float]
    values: list[Level]
    expected: list[Level | None] | None
    blocks: list[Block]
    events: list[Event] = Field(description="Their indexes count from the first point replayed.")


@router.post(
    "/v1/streams/{name}/preview",
    **described(NAME, body=StreamSettings, example={"min_change": "10%"}, reply=Preview),
)
@needs("read")
async def post_preview(request: Request) -> Response:
    """What the stream would have told of its newest points, with the settings given in place of its own."""
    refuse_query(request, 'settings go in the body, such as {"min_change": "10%"}')
    runtime, name = runtime_of(request), name_of(request)
    async with read_body(request) as body:
        given = (
            load_json(body, Limits(max_bytes=64_000, max_depth=READING_LIMITS.max_depth))
            if body.strip()
            else {}
        )
    if not isinstance(given, dict):
        raise InputError("body", 'expected an object of settings, such as {"min_change": "10%"}')
    stream = await runtime.store.get(name)
    settings = validated(StreamSettings, stream.monitor.settings.model_dump() | given)
    tape, most = stream.ledger.points, _MOST_VALUES // max(stream.monitor.channels, 1)
    _, rows = await History(runtime.store.link, stream).points(max(tape.first, len(tape) - most), len(tape))
    return await runtime.partitions.run(_preview, settings, rows, len(tape) - tape.first)


def _preview(settings: StreamSettings, rows: NDArray[Any], retained: int) -> Response:
    settings = settings.model_copy(update={"counter": False})
    points, _ = gather(settings, rows[:, 1:], rows[:, 0])
    played = live(settings, points)
    values = rows[:, 1] if rows.shape[1] == 2 else rows[:, 1:]
    return reply(
        {
            "model": settings.model,
            "retained": retained,
            "times": rows[:, 0].copy(),
            "values": values.copy(),
            "expected": None,
            "blocks": played.blocks,
            "events": played.events,
        }
    )
