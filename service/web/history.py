"""The routes that page through a stream's points, blocks, events and arrays."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import Annotated, TypeVar

import numpy as np
import orjson
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from service.contract.encoding import to_json
from service.store.history import History
from service.store.ledger import START, Recorded, first_seq
from streaming_core.arrays import F64

from . import schemas
from .openapi import NAME, described
from .replies import reply, shown_events
from .requests import name_of, query_of, runtime_of
from .scopes import needs

router = APIRouter(tags=["history"])

_USUAL_PAGE = 10_000
_MOST_POINTS = 100_000
_MOST_VALUES = 400_000  # over all channels
_EVENTS_A_SCAN = 2000  # some milliseconds of parsing, between which other requests run

Query = TypeVar("Query", bound="Paged")
Index = Annotated[int, Field(ge=0, le=2**62)]
Moment = Annotated[float, Field(allow_inf_nan=False)]


class Paged(BaseModel):
    model_config = ConfigDict(extra="forbid")

    last: Index | None = Field(default=None, description="Only the newest so many of the range.")
    limit: Index | None = Field(
        default=None, ge=1, description="The most to return; the server has a cap too."
    )

    def page(self, start: int, end: int, usual: int, most: int) -> tuple[int, int, int | None]:
        """The part of a range to return, and where the next page starts."""
        if self.last is not None:
            start = max(start, end - self.last)
        stop = min(end, start + min(self.limit or self.last or usual, most))
        return min(start, stop), stop, stop if stop < end else None


class IndexQuery(Paged):
    start: Index = Field(default=0, description="The first index.")
    end: Index = Field(default=2**62, description="The index to stop before.")


class RangeQuery(IndexQuery):
    since: Moment | None = Field(default=None, description="The first time, in Unix seconds.")
    until: Moment | None = Field(default=None, description="The time to stop before.")


class PointsRangeQuery(RangeQuery):
    columns: bool = Field(default=False, description="Lists of times and of values, which are more compact.")
    expected: bool = Field(
        default=False, description="Also what was expected of each point; null for nothing."
    )


class EventsQuery(RangeQuery):
    after: Index = Field(default=0, description="The `seq` of the last event that you have.")

    def covers(self, event: Recorded) -> bool:
        fields = orjson.loads(event.text)
        return (
            self.start <= fields["index"] < self.end
            and (self.since is None or fields["time"] >= self.since)
            and (self.until is None or fields["time"] < self.until)
        )


async def _read(
    request: Request, kind: type[Query], page: Callable[[Request, Query, History], Awaitable[Response]]
) -> Response:
    query = query_of(request, kind)
    return await runtime_of(request).store.read(name_of(request), partial(page, request, query))


@router.get(
    "/v1/streams/{name}/points",
    **described(NAME, query=PointsRangeQuery, reply=schemas.PointPage | schemas.PointColumns),
)
@needs("read")
async def get_points(request: Request) -> Response:
    """The retained points. For a counter they are its rates."""
    return await _read(request, PointsRangeQuery, _points)


async def _points(request: Request, query: PointsRangeQuery, history: History) -> Response:
    tape = history.ledger.points
    start, end = max(query.start, tape.first), min(query.end, len(tape))
    if query.since is not None:
        start = max(start, await history.index_at(query.since))
    if query.until is not None:
        end = min(end, await history.index_at(query.until))
    most = min(_MOST_POINTS, _MOST_VALUES // max(history.stream.monitor.channels, 1))
    start, end, following = query.page(start, end, _USUAL_PAGE, most)
    start, rows = await history.points(start, end)
    times, values = rows[:, 0].copy(), (rows[:, 1] if rows.shape[1] == 2 else rows[:, 1:]).copy()
    expected = await history.expected(start, rows[:, 1]) if query.expected else None
    if query.columns:
        more = {} if expected is None else {"expected": expected}
        return reply({"start": start, "times": times, "values": values, **more, "next": following})
    if len(rows) > _USUAL_PAGE:
        return await runtime_of(request).threads.run(_point_page, start, times, values, expected, following)
    return _point_page(start, times, values, expected, following)


def _point_page(start: int, times: F64, values: F64, expected: F64 | None, following: int | None) -> Response:
    rows = enumerate(zip(times.tolist(), values.tolist(), strict=True), start)
    points = [{"index": index, "time": time, "value": value} for index, (time, value) in rows]
    for point, level in zip(points, () if expected is None else expected.tolist(), strict=False):
        point["expected"] = level
    return reply({"points": points, "next": following})


@router.get("/v1/streams/{name}/blocks", **described(NAME, query=RangeQuery, reply=schemas.BlockPage))
@needs("read")
async def get_blocks(request: Request) -> Response:
    """The blocks of the best partition that overlap a range."""
    return await _read(request, RangeQuery, _blocks)


async def _blocks(request: Request, query: RangeQuery, history: History) -> Response:
    engine = history.stream.monitor.engine
    oldest, final = await history.starts()
    open_blocks = engine.open_blocks()
    starts = np.concatenate(
        [final, np.array([(block.start_time, block.start) for block in open_blocks], START)]
    )
    first = max(int(np.searchsorted(starts["start"], query.start, "right")) - 1, 0)
    end = (
        int(np.searchsorted(starts["start"], query.end)) if query.start < min(query.end, engine.count) else 0
    )
    if query.since is not None:
        first = max(first, int(np.searchsorted(starts["time"], query.since, "right")) - 1)
        if query.since > history.stream.monitor.newest.time:
            end = 0
    if query.until is not None:
        end = min(end, int(np.searchsorted(starts["time"], query.until)))
    first, end, following = query.page(first, end, _USUAL_PAGE, _USUAL_PAGE)
    stored = await history.blocks(oldest + first, oldest + min(end, len(final)))
    provisional = open_blocks[max(first - len(final), 0) : max(end - len(final), 0)]
    blocks = [orjson.Fragment(text[:-1] + b',"final":true}') for text in stored]
    blocks += [orjson.Fragment(to_json(block)[:-1] + b',"final":false}') for block in provisional]
    return reply({"blocks": blocks, "next": None if following is None else starts["start"][following]})


@router.get("/v1/streams/{name}/events", **described(NAME, query=EventsQuery, reply=schemas.EventPage))
@needs("read")
async def get_events(request: Request) -> Response:
    """The stream's events in order. Folding all of them gives its confirmed changes.

    A range selects by `index` and `time`: where the data changed.
    """
    return await _read(request, EventsQuery, _events)


async def _events(request: Request, query: EventsQuery, history: History) -> Response:
    seqs = range(max(query.after + 1, first_seq(history.ledger.seq)), history.ledger.seq + 1)
    if query.model_fields_set & {"start", "end", "since", "until"}:
        found = await _covered(history, query, seqs)
        start, end, following = query.page(0, len(found), _USUAL_PAGE, _USUAL_PAGE)
        events, after = found[start:end], None if following is None else found[following].seq - 1
    else:
        start, end, following = query.page(seqs.start, seqs.stop, _USUAL_PAGE, _USUAL_PAGE)
        events, after = await history.events(start, end), None if following is None else following - 1
    shown = shown_events(events, history.stream.name, runtime_of(request).store.epoch)
    return reply({"events": shown, "next": after})


async def _covered(history: History, query: EventsQuery, seqs: range) -> list[Recorded]:
    """Enough of the range for a page. It scans, since a later event can be about an earlier index."""
    found: list[Recorded] = []
    for start in seqs[::_EVENTS_A_SCAN]:
        found += filter(query.covers, await history.events(start, start + _EVENTS_A_SCAN))
        if query.last is None and len(found) > (query.limit or _USUAL_PAGE):
            break
    return found


@router.get("/v1/streams/{name}/state", **described(NAME, query=IndexQuery, reply=schemas.StatePage))
@needs("read")
async def get_state(request: Request) -> Response:
    """The retained entries of the paper's two arrays."""
    return await _read(request, IndexQuery, _state)


async def _state(request: Request, query: IndexQuery, history: History) -> Response:
    tape, most = history.ledger.cells, _MOST_POINTS + 1
    start, end, following = query.page(max(query.start, tape.first), min(query.end, len(tape)), most, most)
    start, cells = await history.cells(start, end)
    arrays = {name: cells[name].copy() for name in ("opt", "lastchange")}
    return reply({"start": start, **arrays, "next": following})
