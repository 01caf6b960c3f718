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
    stride: float = 0.0  # the last leap; one like it that follows is the stream's pace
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

    def decide(self, points: Points) -> tuple[Points, bool]:
        """The next points, with the doubted one if they bear it out; and whether they refuted it."""
        doubted, due, self.doubted = self.doubted, self.due(), None
        if doubted and clock(points)[0][0] >= due:
            return Points.join([doubted, points]), False
        self.stride = 0.0 if doubted else self.stride
        return points, bool(doubted)

    def screen(self, points: Points, newest: float, waited: float, now: float) -> Points:
        """The points, less a last one that leaps. The stream's `newest` time arrived `waited` seconds ago."""
        times = clock(points)[0]
        if times[-1] <= now + LEEWAY_SECONDS:
            return points
        gaps = np.diff(times, prepend=newest if math.isfinite(newest) else times[0])
        # A leap that a later point of the same request follows has been borne out.
        explained = 2 * gaps[-2] if len(gaps) > 1 else waited
        if self.is_pace(gaps[-1] - explained):
            return points
        self.doubted, self.stride = points.take(np.array([-1])), float(gaps[-1])
        return points.take(slice(-1))
