"""A whole series at once."""

from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from streaming_core.arrays import F64
from streaming_core.engine import Engine
from streaming_core.errors import InputError
from streaming_core.kernel.layout import NO_EVENTS
from streaming_core.models.custom import Fitness, choose
from streaming_core.models.model import Model
from streaming_core.models.shared.arrivals import END_OF_SERIES
from streaming_core.points import Points, gather
from streaming_core.results import Partition
from streaming_core.settings import Settings


def partition(
    values: ArrayLike | None = None,
    times: ArrayLike | None = None,
    model: str | Fitness = "auto",
    *,
    sigma: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    trials: ArrayLike | None = None,
    **settings: Any,
) -> Partition:
    """The best of all partitions of a series into blocks. It is exact for every model.

    Points are sorted by time, and missing values are skipped. `sigma` is one number, or one a point.

    >>> partition([0, 0, 0, 9, 9, 9], model="gaussian", sigma=1.0).change_points
    [3]
    """
    if isinstance(sigma, int | float):
        settings["sigma"], sigma = sigma, None
    chosen, base = choose(model, settings)
    points, missing = gather(chosen, values, times, model=base, sigma=sigma, exposure=exposure, trials=trials)
    result = partition_points(chosen, points, model=base)
    result.missing = missing
    return result


def partition_points(
    settings: Settings, points: Points, max_work: float | None = None, model: Model | None = None
) -> Partition:
    """`partition` for checked points. `max_work` bounds the summaries joined, at tens of nanoseconds each."""
    engine = SeriesEngine(settings, model)
    rows, fitness = engine.solve(points, max_work or inf)
    blocks = engine.blocks(rows)
    return Partition([block.start for block in blocks[1:]], blocks, fitness, 0)


class SeriesEngine(Engine):
    """No events, and no bound on candidates, so the result is always exact."""

    def solve(self, points: Points, max_work: float = inf) -> tuple[F64, float]:
        """The best partition's blocks, as rows of the log, and its fitness."""
        if self.model.times_alone and len(points):
            points = Points.join([points, Points(np.zeros((1, 1)), np.array([END_OF_SERIES]))])
        rows, fitness, done = [], 0.0, 0
        while done < len(points):
            # In pieces of a few tenths of a second at worst, so that Ctrl-C and the bound take effect.
            piece = max(16, 2**22 // (self.candidates + 1024))
            growth = self.grow(points.take(slice(done, done + piece)))
            rows.append(growth.block_rows)
            fitness, done = float(growth.opt[-1]) if len(growth.opt) else fitness, done + piece
            if self.work > max_work:
                reason = f"too much work for the {self.model.name} model after {done:,} points"
                raise InputError("values", f"{reason}: send fewer, or use the library or the command line")
        return np.concatenate([*rows, self.open_block_rows()]), fitness

    def _max_candidates(self) -> float:
        return inf

    def _confirm(self) -> int:
        return NO_EVENTS
