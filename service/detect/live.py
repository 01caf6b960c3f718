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
    # Of each point that the stream keeps.
    times: F64
    values: F64
    expected: F64  # NaN for none

    @classmethod
    def of(cls, monitor: Monitor) -> "Replay":
        table = records.table_of(monitor.records, monitor.channels or 1)
        table = table[~np.isnan(records.channels_of(table).shown[:, 0])]
        return cls(
            [event for event, _ in monitor.news if isinstance(event, Event)],
            monitor.blocks + monitor.engine.open_blocks(),
            monitor.engine.exact,
            table[:, records.TIME].copy(),
            records.channels_of(table).shown.copy(),
            table[:, records.EXPECTED].copy(),
        )

    @property
    def change_points(self) -> list[int]:
        return [block.start for block in self.blocks[1:]]


def live(settings: StreamSettings, points: Points) -> Replay:
    """The results of sending the points to a new stream. Points with no times get 0, 1, 2..."""
    if points.times is None:
        points = replace(points, times=np.arange(len(points), dtype=np.float64))
    monitor = unhindered(settings)
    pipeline.append([monitor], Frame.of("", points), math.inf, False, math.inf)
    return Replay.of(monitor)


def unhindered(settings: StreamSettings) -> Monitor:
    """A new monitor for points that are in order already, and so need not be held."""
    return Monitor.new(settings.model_copy(update={"lateness": 0.0}), now=0.0)
