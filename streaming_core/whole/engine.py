"""The engine run over a whole series."""

from math import inf

import numpy as np

from streaming_core.arrays import F64
from streaming_core.engine import Engine
from streaming_core.errors import InputError
from streaming_core.kernel.layout import NO_EVENTS
from streaming_core.models.shared.arrivals import END_OF_SERIES
from streaming_core.points import Points


class SeriesEngine(Engine):
    """No events, and no bound on candidates, so the result is always exact."""

    def solve(self, points: Points, max_work: float = inf, name: str | None = None) -> tuple[F64, float]:
        """The best partition's blocks, as rows of the log, and its fitness. `name` is the user's model."""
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
                reason = f"too much work for the {name or self.model.name} model"
                raise InputError("values", f"{reason}: send fewer, or use the library or the command line")
        return np.concatenate([*rows, self.open_block_rows()]), fitness

    def _max_candidates(self) -> float:
        return inf

    def _confirm(self) -> int:
        return NO_EVENTS
