"""Points that wait out a stream's `lateness`."""

import math
from collections.abc import Iterator

import numpy as np

from service.contract import limits
from streaming_core.arrays import F64, Mask
from streaming_core.points import Points

from .intake import clock, fingerprints

_TIME, _FINE, _ARRIVAL, _BACKFILL, _VALUES = range(5)


class Holding:
    """A table in order of time. Its columns are those above, the channels' values, and their weights."""

    __slots__ = ("channels", "table")

    def __init__(self, channels: int, data: bytes = b"") -> None:
        self.channels = channels
        self.table: F64 = np.frombuffer(data, "<f8").reshape(-1, _VALUES + 2 * channels)

    def __len__(self) -> int:
        return len(self.table)

    def to_bytes(self) -> bytes:
        return self.table.astype("<f8").tobytes()

    def first_arrival(self) -> float:
        return float(self.table[:, _ARRIVAL].min(initial=math.inf))

    def repeats(self, points: Points) -> Mask:
        held = self.table[:, _TIME], self.table[:, _FINE], self.table[:, _VALUES : _VALUES + self.channels]
        return np.isin(fingerprints(*clock(points), points.values), fingerprints(*held))

    def add(self, points: Points, now: float, backfill: bool) -> None:
        weights = np.full(points.values.shape, np.nan) if points.weights is None else points.weights
        marks = np.tile([now, backfill], (len(points), 1))
        table = np.concatenate([self.table, np.column_stack([*clock(points), marks, points.values, weights])])
        self.table = table[np.lexsort((table[:, _FINE], table[:, _TIME]))]

    def release(self, arrived_by: float) -> Iterator[tuple[Points, bool]]:
        """Take out the points that have waited long enough and all before them, in runs of one `backfill`."""
        ripe = np.flatnonzero(self.table[:, _ARRIVAL] <= arrived_by)
        count = max(int(ripe[-1]) + 1 if len(ripe) else 0, len(self) - limits.HELD_POINTS // self.channels)
        if not count:
            return
        released, self.table = self.table[:count], self.table[count:].copy()
        for run in np.split(released, np.flatnonzero(np.diff(released[:, _BACKFILL])) + 1):
            values, weights = (part.copy() for part in np.hsplit(run[:, _VALUES:], 2))
            given = None if np.isnan(weights).all() else weights
            yield Points(values, run[:, _TIME].copy(), run[:, _FINE].copy(), given), bool(run[0, _BACKFILL])
