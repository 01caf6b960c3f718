"""What the service would make of a series, without a service."""

import math
from dataclasses import dataclass, replace

import numpy as np

from service.contract.settings import StreamSettings
from streaming_core.arrays import F64
from streaming_core.points import Points
from streaming_core.results import Block, Event

from . import pipeline, records
from .frame import Frame
from .monitor import Monitor


@dataclass
class Replay:
    events: list[Event]
    blocks: list[Block]
    exact: bool
    expected: F64  # of each point that the stream keeps; NaN for none

    @property
    def change_points(self) -> list[int]:
        return [block.start for block in self.blocks[1:]]


def live(settings: StreamSettings, points: Points, max_work: float = math.inf) -> Replay:
    """The results of sending the points to a new stream. Points with no times get 0, 1, 2...

    Raises TooMuchWork past `max_work`.
    """
    if points.times is None:
        points = replace(points, times=np.arange(len(points), dtype=np.float64))
    # Holding cannot reorder a single, sorted request.
    monitor = Monitor.new(settings.model_copy(update={"lateness": 0.0}), now=0.0)
    pipeline.append([monitor], Frame.of("", points), 0.0, False, max_work)
    table = records.table_of(monitor.records, points.values.shape[1])
    return Replay(
        [event for event, _ in monitor.news if isinstance(event, Event)],
        monitor.blocks + monitor.engine.open_blocks(),
        monitor.engine.exact,
        table[~np.isnan(records.channels_of(table).shown[:, 0]), records.EXPECTED],
    )
