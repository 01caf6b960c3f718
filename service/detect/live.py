"""What the service would make of a series, without a service."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from service.contract.settings import StreamSettings
from streaming_core.arrays import F64
from streaming_core.engine import Engine, Step
from streaming_core.points import Points
from streaming_core.results import Block, Event

from .intake import Batch
from .monitor import Monitor, Notice


@dataclass
class Replay:
    """A journal that keeps the events and blocks, and nothing else."""

    events: list[Event] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    exact: bool = True

    @property
    def change_points(self) -> list[int]:
        return [block.start for block in self.blocks[1:]]

    def add_point(self, time: float, value: float, opt: float, lastchange: int) -> None:
        pass

    def add_points(self, times: F64, values: F64, step: Step) -> None:
        pass

    def add_results(self, events: Sequence[Event | Notice], blocks: Sequence[Block], backfill: bool) -> None:
        self.events += [event for event in events if isinstance(event, Event)]
        self.blocks += blocks


def live(settings: StreamSettings, points: Points) -> Replay:
    """The results of sending the points to a new stream. Points with no times get 0, 1, 2..."""
    if points.times is None:
        points = replace(points, times=np.arange(len(points), dtype=np.float64))
    # Holding cannot reorder a single, sorted request.
    monitor = Monitor(settings.model_copy(update={"lateness": 0.0}), Engine(settings), heard=0.0)
    replay = Replay()
    monitor.append(Batch(points, missing=0), math.inf, False, replay)
    replay.blocks += monitor.engine.open_blocks()
    replay.exact = monitor.engine.exact
    return replay
