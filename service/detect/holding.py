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
    """A table in order of time. Its columns are those above, the channels' values, and their weights.

    What is added never sorts before what has been released. So the table is all that was ever added, sorted,
    less its first `released` rows, and the store need only write the additions and that number.
    """

    __slots__ = ("added", "channels", "released", "rewritten", "table")

    def __init__(self, channels: int, additions: bytes = b"", released: int = 0) -> None:
        self.channels = channels
        self.table = _sorted(np.frombuffer(additions, "<f8").reshape(-1, _VALUES + 2 * channels))[released:]
        self.released = released
        self.added: list[F64] = []  # since the store last took them
        self.rewritten = False  # the store's rows are out of date

    def __len__(self) -> int:
        return len(self.table)

    def first_arrival(self) -> float:
        return float(self.table[:, _ARRIVAL].min(initial=math.inf))

    def last_time(self) -> float:
        return float(self.table[-1, _TIME])

    def points(self) -> Points:
        return _points(self.table)

    def forget_weights(self) -> None:
        self.table = self.table.copy()
        self.table[:, _VALUES + self.channels :], self.rewritten = np.nan, True

    def repeats(self, points: Points) -> Mask:
        times, fine = clock(points)
        near = self.table[np.isin(self.table[:, _TIME], times)]
        held = near[:, _TIME], near[:, _FINE], near[:, _VALUES : _VALUES + self.channels]
        return np.isin(fingerprints(times, fine, points.values), fingerprints(*held))

    def add(self, points: Points, now: float, backfill: bool) -> None:
        weights = np.full(points.values.shape, np.nan) if points.weights is None else points.weights
        marks = np.tile([now, backfill], (len(points), 1))
        self.added.append(rows := np.column_stack([*clock(points), marks, points.values, weights]))
        self.table = _sorted(np.concatenate([self.table, rows]))

    def release(self, arrived_by: float, most: int) -> Iterator[tuple[Points, bool]]:
        """Take out the points that have waited long enough and all before them, in runs of one `backfill`.

        No more than `most` go, unless too many would remain.
        """
        ripe = np.flatnonzero(self.table[:, _ARRIVAL] <= arrived_by)
        surplus = len(self) - limits.HELD_POINTS // self.channels
        if not (count := max(min(int(ripe[-1]) + 1, most) if len(ripe) else 0, surplus)):
            return
        released, self.table = self.table[:count], self.table[count:].copy()
        self.released += count
        for run in np.split(released, np.flatnonzero(np.diff(released[:, _BACKFILL])) + 1):
            yield _points(run), bool(run[0, _BACKFILL])


def _points(rows: F64) -> Points:
    values, weights = (part.copy() for part in np.hsplit(rows[:, _VALUES:], 2))
    given = None if np.isnan(weights).all() else weights
    return Points(values, rows[:, _TIME].copy(), rows[:, _FINE].copy(), given)


def _sorted(table: F64) -> F64:
    times = table[:, _TIME]
    return table if (times[1:] > times[:-1]).all() else table[np.lexsort((table[:, _FINE], times))]
