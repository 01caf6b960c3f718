"""How large a change is, beside the swings that a whole series usually makes."""

import numpy as np

from streaming_core.arrays import F64
from streaming_core.whole.lines import window_means
from streaming_core.whole.noise import rounding

MAJOR = 2.0  # the least rarity of a major change
SPIKE = 3.0  # and of a spike, since single points have heavier tails than means
EXTREME, NORMAL_EXTREME = 0.997, 3.0  # the quantile of swings that is the usual extreme, and that of |z|
LEVEL_POINTS = 12  # a longer shift is judged as one this long, or any slight one would in the end be rare
SPREAD_POINTS = 64  # the same for a spread, which takes more points to measure
LEAST_SWING = 0.01  # of the level: on an all but constant line, a tiny shift is still tiny


class Swings:
    """The usual extreme of the mean of so many residuals, in each channel."""

    def __init__(self, values: F64, line: F64) -> None:
        self._left, self._known = values - line, dict[int, F64]()
        self._rounding = np.array([rounding(own) for own in values.T])

    def usual(self, points: int, level: F64 | float) -> F64:
        if points not in self._known:
            # A short series has not shown its extremes, so they are at least those of white noise.
            white = NORMAL_EXTREME * self._left.std(axis=0) / np.sqrt(points)
            seen = np.quantile(np.abs(window_means(self._left, points)), EXTREME, axis=0)
            self._known[points] = np.maximum(seen, white)
        return np.maximum(self._known[points], self.least(level))

    def least(self, level: F64 | float) -> F64:
        return np.asarray(np.maximum(self._rounding, LEAST_SWING * np.abs(level)))
