"""`auto` on a whole series: take out the cycle, measure the noise, fix the plain steps, and fit the rest."""

from functools import partial
from itertools import pairwise

import numpy as np

from streaming_core.arrays import F64
from streaming_core.points import Points
from streaming_core.results import Block, Partition
from streaming_core.sensitivity import penalty_for
from streaming_core.settings import Settings
from streaming_core.whole.blocks import find_blocks
from streaming_core.whole.changes import changes_of
from streaming_core.whole.cycles import find_cycle, learn
from streaming_core.whole.lines import Fit, as_level
from streaming_core.whole.search import Search


def partition_auto(settings: Settings, points: Points, max_work: float) -> Partition:
    values, (count, channels) = points.values, points.values.shape
    times = np.arange(count, dtype=float) if points.times is None else points.times.copy()
    elapsed = times - times[0] + (0 if points.fine is None else points.fine)
    penalty = penalty_for(settings, "auto", channels)
    search = Search(elapsed, penalty / channels, settings.min_size or 2, max_work)

    seasonal, pattern = None, np.ones(count)
    if channels == 1 and settings.season is None:
        seasonal = find_cycle(values[:, 0], points.times, settings.timezone)
    if seasonal:
        # Steps blur the level around which the cycle was found, so it is learned again around the blocks.
        seen = values[:, 0]
        rough = find_blocks(seasonal.take_out(seen)[:, None], search, penalty, seasonal.noise_pattern(seen))
        seasonal = learn(seasonal.calendar, seen, rough.fit.line[:, 0])
        values, pattern = seasonal.take_out(seen)[:, None], seasonal.noise_pattern(seen)
    blocks = find_blocks(values, search, penalty, pattern)

    fit = blocks.fit
    fitness, cycle = fit.fitness - penalty * len(fit.starts), seasonal.cycle if seasonal else None
    result = Partition(fit.starts[1:].tolist(), _described(fit, times), fitness, 0, cycle)
    expected = seasonal.put_back(np.median(fit.line, axis=0)) if seasonal else None
    return result.explained(partial(changes_of, blocks, search, times, seasonal), expected)


def _described(fit: Fit, times: F64) -> list[Block]:
    blocks = []
    for row, (start, end) in enumerate(pairwise([*fit.starts.tolist(), len(times)])):
        level = as_level(fit.levels[row])
        parameters = {"mean": level}
        if fit.slopes[row].any():
            ends = {"start_level": as_level(fit.line[start]), "end_level": as_level(fit.line[end - 1])}
            parameters |= {"slope": as_level(fit.slopes[row]), **ends}
        blocks.append(Block(start, end, float(times[start]), float(times[end - 1]), level, parameters))
    return blocks
