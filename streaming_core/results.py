"""What a detector reports."""

from dataclasses import dataclass
from typing import Literal

Level = float | list[float]  # a list where there are several channels


@dataclass(slots=True)
class Side:
    """The block on one side of a change, in the user's units."""

    level: Level
    cells: int


@dataclass(slots=True)
class Event:
    """A step in the life of a change, which keeps its id, `change`, throughout.

    `index` and `time` say where the data changed; `at_index` and `at_time` name the point that
    caused the event. `evidence` is the fitness gained by the split, in nats.
    """

    type: Literal["detected", "moved", "retracted", "final"]
    change: int
    index: int
    time: float
    at_index: int
    at_time: float
    before: Side
    after: Side
    direction: Literal["up", "down"]
    evidence: float


@dataclass(slots=True)
class Block:
    """Cells `start` up to but not including `end`; the times are those of its first and last cell."""

    start: int
    end: int
    start_time: float
    end_time: float
    level: Level
    parameters: dict[str, Level]


@dataclass(slots=True)
class Partition:
    """The best partition of a whole series. Indices count the points that were not `missing`."""

    change_points: list[int]
    blocks: list[Block]
    fitness: float
    missing: int
