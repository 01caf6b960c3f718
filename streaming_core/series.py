"""A whole series at once."""

from math import inf
from typing import Any

from numpy.typing import ArrayLike

from streaming_core.choice import choose
from streaming_core.frames import unframed
from streaming_core.kernel.model import Model
from streaming_core.models.custom import Fitness
from streaming_core.points import Points, gather
from streaming_core.results import Partition
from streaming_core.settings import Settings
from streaming_core.whole.auto import partition_auto
from streaming_core.whole.endings import numbered
from streaming_core.whole.engine import SeriesEngine
from streaming_core.whole.replayed import partition_replayed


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
    values, times = unframed(values, times)
    columns = {"sigma": sigma, "exposure": exposure, "trials": trials}
    points, missing = gather(chosen, values, times, model=base, rows_before=0, **columns)
    result = partition_points(chosen, points, model=base)
    result.missing = missing
    return result


def partition_points(
    settings: Settings, points: Points, max_work: float | None = None, model: Model | None = None
) -> Partition:
    """`partition` for checked points. `max_work` bounds the summaries joined, at tens of nanoseconds each."""
    engine = SeriesEngine(settings, model)
    if engine.model.name == "auto" and len(points):
        find = partition_auto if settings.given_season is None else partition_replayed
        return find(settings, points, max_work or inf)
    rows, fitness = engine.solve(points, max_work or inf)
    blocks = engine.blocks(rows)
    result = Partition([block.start for block in blocks[1:]], blocks, fitness, 0)
    return result.explained(lambda: numbered(engine.changes_between(rows)))
