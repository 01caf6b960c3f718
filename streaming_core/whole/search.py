"""The exact searches that `auto` makes on a whole series, under one bound on their work."""

from itertools import pairwise

import numpy as np

from streaming_core.arrays import F64, I64
from streaming_core.kernel.layout import BLOCK_START
from streaming_core.kernel.model import Model
from streaming_core.models import gaussian
from streaming_core.points import Points
from streaming_core.settings import Settings
from streaming_core.whole.engine import SeriesEngine
from streaming_core.whole.flat_or_sloped import with_slope_penalty
from streaming_core.whole.lines import Fit, centred, fit_lines

KEEN_SHARE = 1 / 2  # of the penalty, in a search that only proposes places
SCOUT_CANDIDATES = 200  # noise around a level keeps a few dozen
CELLS = 500  # sloped blocks prune poorly, so a long series is gathered into about this many runs


class _Scout(SeriesEngine):
    """For searches that only inform the last one. On a smooth curve, every start would stay a candidate."""

    def _max_candidates(self) -> float:
        return SCOUT_CANDIDATES


class Search:
    def __init__(self, times: F64, penalty: float, min_size: int, max_work: float) -> None:
        """The penalty is for one channel."""
        self.times, self.penalty, self.min_size = times, penalty, min_size
        self._work_left = max_work

    def flat(self, values: F64, weights: F64, penalty: float, min_size: int) -> I64:
        """Where the best flat blocks of one channel start."""
        points = Points(values[:, None], None, None, weights[:, None] ** -0.5)
        return self._solve(gaussian.MODEL, points, penalty, min_size)

    def proposed(self, values: F64, weights: F64) -> I64:
        return self.flat(values, weights, KEEN_SHARE * self.penalty, self.min_size)

    def lines(self, values: F64, weights: F64, starts: I64) -> Fit:
        return fit_lines(values, self.times, weights, starts, self.penalty)

    def sloped(self, values: F64, weights: F64, fixed: I64, penalty: float) -> Fit:
        """The best flat or sloped blocks, among the partitions that start one at each of `fixed`.

        A slope costs as much as a step, so whichever fits better explains a rise.
        """
        cuts = self._cuts(values, weights, fixed)
        means, totals = centred(values, weights, cuts)[0], np.add.reduceat(weights, cuts)
        centres = np.add.reduceat(self.times, cuts) / np.diff(cuts, append=len(values))
        cells = Points(means, centres, None, totals**-0.5)
        model = with_slope_penalty(self.penalty, values.shape[1])
        min_size = self.min_size if len(cuts) == len(values) else 1
        starts = [
            first + self._solve(model, cells.take(slice(first, end)), penalty, min_size)
            for first, end in pairwise([*cuts.searchsorted(fixed), len(cuts)])
        ]
        return self.lines(values, weights, cuts[np.concatenate(starts)])

    def _cuts(self, values: F64, weights: F64, fixed: I64) -> I64:
        """Where cells start: wherever a step is proposed, so that it keeps its place, and evenly between."""
        count, run = len(values), len(values) // CELLS
        if run < 2:
            return np.arange(count)
        left = values - self.lines(values, weights, fixed).line
        proposals = [self.proposed(own, weight) for own, weight in zip(left.T, weights.T, strict=True)]
        starts = spaced(fixed, np.concatenate(proposals), self.min_size, count)
        lengths = np.diff(starts, append=count)
        pieces = np.maximum(lengths // max(run, self.min_size), 1)
        piece = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        return np.asarray(starts.repeat(pieces) + piece * lengths.repeat(pieces) // pieces.repeat(pieces))

    def _solve(self, model: Model, points: Points, penalty: float, min_size: int) -> I64:
        if len(points) < 2 * min_size:
            return np.zeros(1, np.int64)
        kind = _Scout if model is gaussian.MODEL else SeriesEngine
        engine = kind(Settings(penalty=penalty, min_size=min_size), model)
        rows, _ = engine.solve(points, self._work_left, "auto")
        self._work_left -= engine.work
        return rows[:, BLOCK_START].astype(np.int64)


def spaced(fixed: I64, offered: I64, least: int, count: int) -> I64:
    """All the fixed starts, and each offered one in turn that leaves every block `least` points."""
    is_near = np.zeros(count + 1, bool)
    for start in [*fixed.tolist(), count]:
        is_near[max(start - least + 1, 0) : start + least] = True
    starts = fixed.tolist()
    for start in offered.tolist():
        if not is_near[start]:
            is_near[max(start - least + 1, 0) : start + least] = True
            starts.append(start)
    return np.sort(starts)
