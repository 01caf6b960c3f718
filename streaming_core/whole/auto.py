"""`auto` on a whole series: blocks may slope, and the noise is measured with hindsight."""

from itertools import pairwise

import numpy as np

from streaming_core.arrays import F64
from streaming_core.models.auto import conditioner
from streaming_core.points import Points
from streaming_core.results import Block, Level, Partition
from streaming_core.sensitivity import penalty_for
from streaming_core.settings import Settings
from streaming_core.whole.residuals import Refitter
from streaming_core.whole.sloped import Fit, SlopedSearch

SETTLED_AFTER = 1_000  # points, by when the live estimates of noise know a series


def partition_auto(settings: Settings, points: Points, max_work: float) -> Partition:
    values, (count, channels) = points.values, points.values.shape
    times = np.arange(count, dtype=float) if points.times is None else points.times
    elapsed = times - times[0] + (0 if points.fine is None else points.fine)
    penalty = penalty_for(settings, "auto", channels)
    search = SlopedSearch(values, elapsed, penalty, settings.min_size or 2, max_work)
    refitter = Refitter(search)
    plain = refitter.from_below()
    if count <= SETTLED_AFTER:
        fit = plain or refitter.from_above()
    else:
        fit = search.fit(np.column_stack([_live_weights(own, penalty / channels) for own in values.T]))
        if plain and _is_clearer(plain, fit, values):
            fit = plain

    blocks = []
    for row, (start, end) in enumerate(pairwise([*fit.starts.tolist(), count])):
        level = _level(fit.levels[row])
        parameters = {"mean": level}
        if fit.slopes[row].any():
            ends = {"start_level": _level(fit.line[start]), "end_level": _level(fit.line[end - 1])}
            parameters |= {"slope": _level(fit.slopes[row]), **ends}
        blocks.append(Block(start, end, float(times[start]), float(times[end - 1]), level, parameters))
    return Partition(fit.starts[1:].tolist(), blocks, fit.fitness, 0)


def _is_clearer(plain: Fit, live: Fit, values: F64) -> bool:
    """Whether there are steps without noise, or so many plain ones that a stream takes them for wander."""
    noiseless = (
        np.quantile(np.abs(values - plain.line), 0.9, axis=0) <= 1e-9 * np.ptp(plain.line, axis=0)
    ).all()
    return len(plain.starts) > (len(live.starts) if noiseless else 2 * len(live.starts) + 2)


def _live_weights(values: F64, penalty: float) -> F64:
    """The weights of a stream that has first seen the series' start backwards, and so needs no warming up."""
    lead_in, state = values[SETTLED_AFTER:0:-1], np.array(conditioner.new_state(penalty))
    weights = np.concatenate([lead_in, values])
    conditioner.weigh_all(state, weights)
    unit = float(state[conditioner.UNIT]) or 1.0
    return np.clip(weights[len(lead_in) :] / unit / unit, 1e-200, 1e80)


def _level(channels: F64) -> Level:
    return float(channels[0]) if len(channels) == 1 else list(map(float, channels))
