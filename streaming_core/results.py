"""What a detector reports."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Self

from streaming_core.arrays import F64

Level = float | list[float]  # a list where there are several channels
EventType = Literal["detected", "moved", "retracted", "final"]
Direction = Literal["down", "up"]
Aspect = Literal["level", "trend", "spread", "spike"]
Severity = Literal["major", "minor"]
CycleName = Literal["hourly", "daily", "weekdays", "weekly", "period"]


@dataclass(slots=True)
class Side:
    """The block on one side of a change, in the user's units.

    `slope`, per unit of time, and `spread`, a standard deviation, are None unless the model has them.
    """

    level: Level
    cells: int
    slope: Level | None = None
    spread: Level | None = None


@dataclass(slots=True)
class Event:
    """A step in the life of a change, which keeps its id, `change`, throughout.

    `index` and `time` say where the data changed; `at_index` and `at_time` name the point that
    caused the event. `evidence` is the fitness gained by the split, in nats.
    """

    type: EventType
    change: int
    index: int
    time: float
    at_index: int
    at_time: float
    before: Side
    after: Side
    direction: Direction
    evidence: float
    aspect: Aspect = "level"
    """What changed. `direction` is that of the aspect."""
    rarity: float | None = None
    """The size as a multiple of the largest swing that the stream usually makes; None if unknown."""
    severity: Severity = "major"
    ends: int | None = None
    """On a return to the earlier behaviour, the id of the change that this one ends."""
    index_range: list[int] | None = None
    """The first and last index where the change plausibly lies."""
    cycle: CycleName | None = None
    """The cycle from which `before.level` was expected."""


@dataclass(slots=True)
class Cycle:
    """The cycle that a stream follows. Its length in seconds, or in points, is None where unknown."""

    name: CycleName
    seconds: float | None
    points: int | None


@dataclass(slots=True)
class Block:
    """Cells `start` up to but not including `end`; the times are those of its first and last cell."""

    start: int
    end: int
    start_time: float
    end_time: float
    level: Level
    parameters: dict[str, Level]


@dataclass
class Partition:
    """The best partition of a whole series. Indices count the points that were not `missing`."""

    change_points: list[int]
    blocks: list[Block]
    fitness: float
    missing: int
    cycle: Cycle | None = None
    """The cycle that `auto` found, and took out of the series before partitioning it."""

    def __post_init__(self) -> None:
        self._tell: Callable[[], list[Event]] = list
        self._changes: list[Event] | None = None
        self._expected: F64 | None = None

    def explained(self, tell: Callable[[], list[Event]], expected: F64 | None = None) -> Self:
        """Describing the changes can cost more than finding them, so `tell` waits until they are read."""
        self._tell, self._expected = tell, expected
        return self

    @property
    def changes(self) -> list[Event]:
        """Each change as a `final` event. With `auto`, spreads and spikes are among them."""
        if self._changes is None:
            self._changes, self._tell = self._tell(), list
        return self._changes

    @property
    def expected(self) -> F64 | None:
        """The usual value of each point by the `cycle`, if there is one."""
        return self._expected

    def __getstate__(self) -> dict[str, object]:
        """A copy takes the changes themselves, as what tells them may hold compiled code."""
        return {"_changes": self.changes} | vars(self)
