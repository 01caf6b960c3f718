"""The engine run over a whole series."""

from math import inf

import numpy as np

from streaming_core.arrays import F64
from streaming_core.engine import Engine
from streaming_core.errors import InputError
from streaming_core.kernel.layout import NO_EVENTS
from streaming_core.models.shared.arrivals import END_OF_SERIES
from streaming_core.points import Points

# A series goes in pieces of a few tenths of a second at worst, so that Ctrl-C and the bound take effect.
_PIECE_POINTS, _PIECE_WORK = 2**16, 2.0**22


def too_much_work(model: str) -> InputError:
    advice = "send fewer, or use the library or the command line"
    return InputError("values", f"too much work for the {model} model: {advice}")


class SeriesEngine(Engine):
    """No events, and no bound on candidates, so the result is always exact."""

    def solve(self, points: Points, max_work: float = inf, name: str | None = None) -> tuple[F64, float]:
        """The best partition's blocks, as rows of the log, and its fitness. `name` is the user's model."""
        if self.model.times_alone and len(points):
            points = Points.join([points, Points(np.zeros((1, 1)), np.array([END_OF_SERIES]))])
        rows, fitness, done = [], 0.0, 0
        while done < len(points):
            growth = self.grow(points.take(slice(done, done + _PIECE_POINTS)), max_work=_PIECE_WORK)
            rows.append(growth.block_rows)
            fitness, done = float(growth.opt[-1]) if len(growth.opt) else fitness, done + growth.used
            if self.work > max_work:
                raise too_much_work(name or self.model.name)
        return np.concatenate([*rows, self.open_block_rows()]), fitness

    def _max_candidates(self) -> float:
        return inf

    def _confirm(self) -> int:
        return NO_EVENTS
