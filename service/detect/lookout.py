"""Guarding a stream against one point from a wrong clock, which would make every true one late.

A point that leaps ahead of both our clock and the stream's own pace is *doubted*: it waits for the next.
If that one is ahead too, the stream's clock has moved, and both are applied. Otherwise the leap is dropped.
"""

import math
from dataclasses import dataclass

import numpy as np

from streaming_core.arrays import Mask
from streaming_core.points import Points

from .intake import clock

LEEWAY_SECONDS = 60  # clocks may differ by this much, and a stream is blind for no longer


@dataclass(slots=True)
class Lookout:
    stride: float = 0.0  # a step between its times that has been seen twice running
    doubted: Points | None = None

    def due(self) -> float:
        """When our clock catches up with the doubted point."""
        return float(clock(self.doubted)[0][0]) - LEEWAY_SECONDS if self.doubted else math.inf

    def is_pace(self, gap: float) -> bool:
        return gap <= LEEWAY_SECONDS + 2 * self.stride

    def repeats(self, points: Points) -> Mask:
        assert self.doubted
        same: Mask = (points.times == self.doubted.times) & (points.values == self.doubted.values).all(axis=1)
        return same

    def decide(self, points: Points, lateness: float) -> tuple[Points, bool]:
        """The next points, with the doubted one if they bear it out; and whether they refuted it."""
        doubted, due, self.doubted = self.doubted, self.due(), None
        if doubted and clock(points)[0][0] >= due - lateness:
            return Points.join([doubted, points]), False
        return points, bool(doubted)

    def screen(self, points: Points, newest: float, waited: float, now: float, lateness: float) -> Points:
        """The points, less a last one that leaps. The stream's `newest` time arrived `waited` seconds ago.

        A leap within `lateness` does no harm, as the point is held for that long.
        """
        times = clock(points)[0]
        gaps = np.diff(times, prepend=min(newest, times[0]) if math.isfinite(newest) else times[0])[-2:]
        # A leap that a later point of the same request follows has been borne out.
        explained = 2 * gaps[0] if len(gaps) > 1 else waited
        if times[-1] - lateness > now + LEEWAY_SECONDS and not self.is_pace(gaps[-1] - lateness - explained):
            self.doubted = points.take(np.array([-1]))
            return points.take(slice(-1))
        if len(gaps) > 1:
            self.stride = float(gaps.min())
        return points
