"""The best partition of weighted points into flat or sloped blocks."""

from typing import NamedTuple

import numpy as np

from streaming_core.arrays import F64, I64
from streaming_core.kernel.layout import BLOCK_START
from streaming_core.kernel.model import Model
from streaming_core.models import gaussian
from streaming_core.models.auto import conditioner, trend
from streaming_core.points import Points
from streaming_core.settings import Settings
from streaming_core.whole.engine import SeriesEngine

SLOPE_SHARE = 1 / 3  # of the penalty, which a block pays again to have a slope
MOST_CELLS = 2_000  # sloped blocks prune poorly, so a longer series is first gathered into runs


class Fit(NamedTuple):
    starts: I64
    fitness: float
    levels: F64  # a row for each block, a column for each channel
    slopes: F64
    line: F64  # the fitted value of each point


class SlopedSearch:
    def __init__(self, values: F64, times: F64, penalty: float, min_size: int, max_work: float) -> None:
        self.values, self.times, self.penalty = values, times, penalty
        self._min_size, self._work_left = min_size, max_work

    def fit(self, weights: F64) -> Fit:
        cuts, slope_penalty = self._cuts(weights), SLOPE_SHARE * self.penalty
        totals, means = np.add.reduceat(weights, cuts), _centred(self.values, weights, cuts)[0]
        centres = np.add.reduceat(self.times, cuts) / np.diff(cuts, append=len(weights))
        model = trend.with_slope_penalty(slope_penalty, weights.shape[1])
        min_size = self._min_size if len(cuts) == len(weights) else 1
        firsts, fitness = self._solve(
            model, Points(means, centres, None, totals**-0.5), self.penalty, min_size
        )
        starts = cuts[firsts]
        return Fit(starts, fitness, *lines(self.values, self.times, weights, starts, slope_penalty))

    def _cuts(self, weights: F64) -> I64:
        """Where cells start: at every point, or else where a keener flat partition changes, and between."""
        count = len(weights)
        if count <= MOST_CELLS:
            return np.arange(count)
        points = Points(self.values, None, None, weights**-0.5)
        starts = self._solve(gaussian.MODEL, points, self.penalty / 2, self._min_size)[0]
        lengths = np.diff(starts, append=count)
        pieces = np.clip(lengths // self._min_size, 1, np.maximum(4, lengths * MOST_CELLS // (4 * count)))
        piece = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        return np.asarray(starts.repeat(pieces) + piece * lengths.repeat(pieces) // pieces.repeat(pieces))

    def _solve(self, model: Model, points: Points, penalty: float, min_size: int) -> tuple[I64, float]:
        engine = SeriesEngine(Settings(penalty=penalty, min_size=min_size), model)
        rows, fitness = engine.solve(points, self._work_left)
        self._work_left -= engine.work
        return rows[:, BLOCK_START].astype(np.int64), fitness


def lines(values: F64, times: F64, weights: F64, starts: I64, slope_penalty: float) -> tuple[F64, F64, F64]:
    """Each block's level, its slope if that earns its penalty, and the fitted value of each point."""
    lengths = np.diff(starts, append=len(values))
    levels, heights = _centred(values, weights, starts)
    # As on a stream, the trace that a spike leaves among zeros is no level.
    faint = levels * levels * np.add.reduceat(weights, starts) < conditioner.TRACE
    levels[faint & (np.abs(levels) < 1e-6 * np.ptp(values, axis=0))] = 0
    offsets = _centred(times[:, None], weights, starts)[1]
    spreads = np.add.reduceat(weights * offsets * offsets, starts)
    products = np.add.reduceat(weights * offsets * heights, starts)
    slopes = np.divide(products, spreads, out=np.zeros_like(products), where=np.ptp(times) * spreads > 1e-250)
    slopes[0.5 * products * slopes <= slope_penalty] = 0
    return levels, slopes, levels.repeat(lengths, axis=0) + slopes.repeat(lengths, axis=0) * offsets


def _centred(column: F64, weights: F64, starts: I64) -> tuple[F64, F64]:
    """Each run's weighted mean, and each point's distance from it. A second pass mends the rounding."""
    lengths, totals = np.diff(starts, append=len(column)), np.add.reduceat(weights, starts)
    means = np.add.reduceat(weights * column, starts) / totals
    means += np.add.reduceat(weights * (column - means.repeat(lengths, axis=0)), starts) / totals
    return means, column - means.repeat(lengths, axis=0)
