"""The service's replies, as typed dictionaries."""

from typing import Any, Literal, NotRequired, TypedDict


class Side(TypedDict):
    level: float | list[float]
    cells: int
    slope: NotRequired[float | list[float] | None]
    spread: NotRequired[float | list[float] | None]


class Event(TypedDict, total=False):
    """`subscribed` and `gap` messages have only `type`, `cursor` and, for a gap, `detail`."""

    type: str
    cursor: str
    stream: str
    seq: int
    backfill: bool
    change: int | None
    index: int
    time: float
    at_index: int
    at_time: float
    before: Side | None
    after: Side | None
    direction: Literal["up", "down"] | None
    evidence: float | None
    aspect: Literal["level", "trend", "spread", "spike"] | None
    severity: Literal["major", "minor"] | None
    rarity: float | None
    ends: int | None
    index_range: list[int] | None
    cycle: str | None
    labels: dict[str, str]
    detail: str


class Skipped(TypedDict):
    missing: int
    late: int
    duplicate: int


class Rebuilt(TypedDict):
    points: int
    trimmed: int


class Receipt(TypedDict):
    accepted: int
    skipped: Skipped
    count: int
    events: list[Event]
    rebuilt: NotRequired[Rebuilt | None]


class Stream(TypedDict):
    name: str
    settings: dict[str, Any]
    count: int
    exact: bool
    change_points: list[int]
    labels: NotRequired[dict[str, str]]
    cycle: NotRequired[dict[str, Any] | None]
    dropping: NotRequired[dict[str, Any] | None]
    rebuilt: NotRequired[Rebuilt | None]
