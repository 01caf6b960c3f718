"""Bodies as OpenAPI shows them. Routes build their JSON directly, and a test holds them to these."""

from dataclasses import MISSING, dataclass, fields
from typing import Any, Literal, cast

from pydantic import BaseModel, Field, create_model

from service.commit.draft import Rebuilt
from service.contract.settings import StreamSettings
from service.detect.monitor import Reason
from streaming_core.results import Block, Cycle, Event, EventType, Level

Time = float | str


class Point(BaseModel):
    value: Level | None = Field(description="A list for several channels; null is a missing point.")
    time: Time | None = Field(None, description="A Unix time in s, ms, us or ns, or a date. Default: now.")
    sigma: Level | None = None
    exposure: Level | None = None
    trials: Level | None = None


class Columns(BaseModel):
    values: list[Level | None] | None = Field(None, description="Left out for models that take times alone.")
    times: list[Time] | None = None
    sigma: list[Level] | float | None = None
    exposure: list[Level] | float | None = None
    trials: list[Level] | float | None = None


class NamedPoint(Point):
    stream: str
    labels: dict[str, str] | None = Field(None, description="The stream's. Its events carry them.")


class SeriesAndSettings(Columns):
    settings: StreamSettings | None = Field(None, description="They may also stand beside the values.")


class ProblemDocument(BaseModel):
    """RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    field: str | None = None
    row: int | None = Field(None, description="The point's place in the request, from 0.")
    line: int | None = None
    stream: str | None = None


# The engine's `Event`. Any of its fields may be null in `silent` and `resumed`, and those with a default
# are missing from events that were stored before the field existed.
_EVENT_FIELDS: dict[str, Any] = {
    member.name: (cast(Any, member.type) | None, ... if member.default is MISSING else member.default)
    for member in fields(Event)
}
_EngineEvent: Any = create_model("EngineEvent", **_EVENT_FIELDS)


class StreamEvent(_EngineEvent):  # type: ignore[misc]
    """A step in the life of a change, which keeps its id, `change`, throughout; or a stream's silence."""

    type: Literal[EventType, "silent", "resumed"]
    index: int
    time: float
    at_index: int
    at_time: float
    stream: str
    labels: dict[str, str] = Field({}, description="The stream's. Events of storage format 1 lack them.")
    seq: int
    cursor: str
    backfill: bool


class Deleted(BaseModel):
    deleted: int


class Skipped(BaseModel):
    missing: int
    late: int
    duplicate: int


class Written(BaseModel):
    accepted: int
    skipped: Skipped
    count: int = Field(description="The points that the stream has applied so far.")
    events: list[StreamEvent]
    rebuilt: Rebuilt | None = Field(None, description="Only with `rebuild=true`; null if none was needed.")


class Rehearsed(BaseModel):
    """The reply to a dry run."""

    settings: StreamSettings


class WrittenMany(BaseModel):
    accepted: int
    skipped: Skipped
    streams: int
    events: list[StreamEvent]
    errors: list[ProblemDocument] = Field(description="Streams that are corrupt, or ignored by a rule.")


class Configured(BaseModel):
    """All that a token without the read scope is shown of a stream."""

    name: str
    settings: StreamSettings


class Dropping(BaseModel):
    reason: Reason
    at: float = Field(description="When it last dropped a point, to within a minute, by the server's clock.")


class StreamDetails(Configured):
    count: int = Field(description="Points applied, trimmed ones included.")
    cells: int = Field(description="The same as count, except for models that take times alone.")
    held: int = Field(
        description="Points that wait out the stream's lateness, or for the next to confirm their time."
    )
    first: int = Field(description="The index of the oldest retained point.")
    exact: bool
    silent: bool
    ended: bool = Field(description="Its sender marked its end, and no point has come since.")
    dropping: Dropping | None
    labels: dict[str, str]
    cycle: Cycle | None
    last_time: float | None
    last_seq: int
    changed_at: float | None = Field(
        description="When the newest change was detected, by the server's clock."
    )
    change_points: list[int]


class Patched(StreamDetails):
    rebuilt: Rebuilt | None = Field(description="Null if the change altered no cell.")


class ListedStream(BaseModel):
    name: str
    labels: dict[str, str]
    cycle: Cycle | None
    last_time: float | None = Field(description="The time of its newest point.")
    changed_at: float | None


class StreamPage(BaseModel):
    streams: list[ListedStream]
    total: int = Field(description="All streams, whatever the glob.")
    next: str | None = Field(description="Pass it as `page` to go on.")


class StoredPoint(BaseModel):
    index: int
    time: float
    value: Level
    expected: float | None = Field(None, description="Only with `expected=true`.")


class PointPage(BaseModel):
    points: list[StoredPoint]
    next: int | None = Field(description="Pass it as `start` to go on.")


class PointColumns(BaseModel):
    start: int
    times: list[float]
    values: list[Level]
    expected: list[float | None] | None = Field(None, description="Only with `expected=true`.")
    next: int | None


@dataclass
class StreamBlock(Block):
    """It is `final` once no later point can alter it."""

    final: bool


class BlockPage(BaseModel):
    blocks: list[StreamBlock]
    next: int | None = Field(description="Pass it as `start` to go on.")


class EventPage(BaseModel):
    events: list[StreamEvent]
    next: int | None = Field(description="Pass it as `after` to go on.")


class StatePage(BaseModel):
    start: int = Field(description="The index of the first entry of both arrays.")
    opt: list[float]
    lastchange: list[int]
    next: int | None = Field(description="Pass it as `start` to go on.")


@dataclass(kw_only=True)
class PlacedChange(Event):
    """`row` is what labels the change's row, such as its commit; `row_range`, both ends of `index_range`."""

    row: dict[str, str]
    row_range: list[dict[str, str]]


class Partitioned(BaseModel):
    change_points: list[int]
    blocks: list[Block]
    fitness: float
    missing: int
    cycle: Cycle | None
    changes: list[PlacedChange]
    times: list[float] | None = None
    values: list[Level] | None = None
    expected: list[Level | None] | None = None


class PartitionedSeries(Partitioned):
    name: str
    labels: dict[str, str]
    unit: str
    error: str | None = Field(None, description="Why the model refused this series.")
    row_labels: dict[str, list[str]] | None = None
    dated: bool | None = Field(None, description="Whether `times` are Unix seconds.")


class PartitionedFile(BaseModel):
    series: list[PartitionedSeries]
    columns: dict[str, list[str] | dict[str, str]] = Field(description="By use; and `skipped`, with why.")


class Health(BaseModel):
    status: Literal["ok"]
