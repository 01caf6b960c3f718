"""The route that tries other settings on a stream's own history, and stores nothing."""

import numpy as np
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from service.contract import limits
from service.contract.patching import patched
from service.contract.settings import StreamSettings
from service.detect.live import Replay, unhindered
from service.detect.pipeline import TooMuchWork
from service.detect.retained import Retained
from service.store.history import History
from streaming_core.errors import InputError
from streaming_core.results import Block, Event, Level

from .openapi import NAME, described
from .replies import reply
from .requests import name_of, runtime_of, settings_in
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
    runtime, name, changes = runtime_of(request), name_of(request), await settings_in(request)

    async def read(history: History) -> Response:
        monitor, tape = history.stream.monitor, history.ledger.points
        settings = patched(monitor.settings, changes)
        _, newest = await history.sent(max(tape.first, len(tape) - _MOST_VALUES // max(monitor.channels, 1)))
        return await runtime.partitions.run(
            _preview, newest, monitor.settings, settings, len(tape) - tape.first
        )

    return await runtime.store.read(name, read)


def _preview(newest: Retained, current: StreamSettings, settings: StreamSettings, retained: int) -> Response:
    monitor = unhindered(settings)
    try:
        newest.suited(current, settings).feed(monitor, limits.PARTITION_WORK)
    except TooMuchWork:
        reason = (
            f"the {settings.model} model takes too long over this stream; give a lower max_candidates too"
        )
        raise InputError("model", reason) from None
    played = Replay.of(monitor)
    return reply(
        {
            "model": settings.model,
            "retained": retained,
            "times": played.times,
            "values": played.values[:, 0].copy() if played.values.shape[1] == 1 else played.values,
            "expected": None if np.isnan(played.expected).all() else played.expected,
            "blocks": played.blocks,
            "events": played.events,
        }
    )
