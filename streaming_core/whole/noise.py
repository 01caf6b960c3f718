"""The noise of a whole series: its size from place to place, its outliers, and its wander."""

from collections.abc import Callable
from math import comb, exp
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streaming_core.arrays import F64, I64, Mask
from streaming_core.units import SMALLEST
from streaming_core.whole.lines import centred
from streaming_core.whole.search import Search

NORMAL_MEDIAN = 0.6745  # of |z|
OUTLIER = 4.0  # standard deviations from the running median
SPIKE_POINTS = 3  # a longer excursion is a block, unless outliers are so common that they form such runs
LONGEST_CHANCE_RUN = 15  # where outliers are commoner than this allows for, they are the noise
BLIPS = 1 / 200  # where this share of points leaves a flat line, leaving it is the noise
BLIP_SIGMA = 0.4  # of a blip's size: with less, two blips in a row would be a block
LEAST_REGIME = 20  # points; fewer do not measure a spread to within a third
SIZE_RANGE = 10.0  # a bend counts as at most this many times larger or smaller than the usual one
LOG_SIZE_VARIANCE = 1.6  # the long-run variance of the clipped log size of normal noise's bends
DRIFT_POINTS = 16  # over which a steady climb is measured
LEAST_MEANS = 30  # from which a correlation is measured


class Noise(NamedTuple):
    """Of one channel."""

    clean: F64  # the values, with each outlier replaced by the running median
    is_outlier: Mask
    sigma: F64  # at each point, from one point to the next
    regimes: I64  # where each stretch of one spread starts
    log_sizes: F64  # what the regimes are a partition of
    log_variance: float


def measure(values: F64, search: Search, pattern: F64) -> Noise:
    """`pattern` is how the spread is expected to vary, such as over the day."""
    drift = _drift(values)
    level = values - drift
    medians = _running_median(level, SPIKE_POINTS)
    least = rounding(drift + medians)
    floor = _floor(np.abs(level - medians), least)
    sizes = np.maximum(bends(values) / pattern, NORMAL_MEDIAN * least)
    log_sizes = np.log(np.clip(sizes / max(np.median(sizes), floor), 1 / SIZE_RANGE, SIZE_RANGE))
    regimes, log_variance = _regimes(log_sizes, search)

    def in_each_regime(summary: Callable[[F64], Any], terms: F64) -> F64:
        each = np.array([summary(own) for own in np.split(terms / pattern, regimes[1:])])
        return np.asarray(np.maximum(each.repeat(np.diff(regimes, append=len(values))) * pattern, floor))

    # A smooth curve bends little, but a point is far only if it is far beside the curve's own pace too.
    jitter = in_each_regime(np.median, bends(values) / NORMAL_MEDIAN)
    far = OUTLIER * np.maximum(jitter, in_each_regime(np.median, np.abs(np.diff(level, prepend=level[0]))))
    reach = _longest_chance_run(float(np.mean(np.abs(level - medians) > far)), search.penalty, len(values))
    medians = _running_median(_running_median(level, reach), reach)  # twice, for clusters
    is_outlier = np.abs(level - medians) > far
    clean = _sharpened(np.where(is_outlier, drift + medians, values), drift, far)
    return Noise(
        clean, is_outlier, in_each_regime(_trimmed_sigma, bends(clean)), regimes, log_sizes, log_variance
    )


def bends(values: F64) -> F64:
    """Each point's distance from the line through its neighbours, scaled to equal white noise in size."""
    if len(values) < 3:
        return np.full(len(values), values.std())
    return np.pad(np.abs(np.diff(values, 2)) / np.sqrt(6), 1, "edge")


def rounding(values: F64) -> float:
    """A difference smaller than this may be the work of floating point."""
    return float(max(1e-9 * np.ptp(values), 4e-15 * np.abs(values).max(), SMALLEST))


def long_run_variance(left: F64, blocks: int) -> F64:
    """The variance of a long sum of residuals, for each point in it.

    Points, and means of 4, 16, 64 and so on, are each taken for an AR(1) process. The largest answer counts.
    """
    most, width = np.zeros(left.shape[1]), 1
    while width == 1 or len(left) >= max(LEAST_MEANS, 4 * blocks):
        squares = (left * left).sum(axis=0)
        correlation = np.clip((left[1:] * left[:-1]).sum(axis=0) / (squares + SMALLEST**2), 0, 0.999)
        variance = squares / max(len(left) - 2 * blocks, 1)
        own = width * variance * (1 + correlation) / (1 - correlation)
        most = np.maximum(most, own)
        left, width = left[: len(left) // 4 * 4].reshape(-1, 4, left.shape[1]).mean(axis=1), 4 * width
    return most


def _regimes(log_sizes: F64, search: Search) -> tuple[I64, float]:
    """The stretches of one spread. If sizes vary more than normal noise's do, it looks again."""
    variance, ones = LOG_SIZE_VARIANCE, np.ones((len(log_sizes), 1))
    starts = search.flat(log_sizes, ones[:, 0] / variance, search.penalty, LEAST_REGIME)
    measured = float(long_run_variance(centred(log_sizes[:, None], ones, starts)[1], len(starts))[0])
    if measured > variance and len(starts) > 1:
        return search.flat(log_sizes, ones[:, 0] / measured, search.penalty, LEAST_REGIME), measured
    return starts, variance


def _drift(values: F64) -> F64:
    """A path that climbs as the series does between its steps. A running median would trail a steep one."""
    rises = np.diff(values)
    stretches = len(rises) // DRIFT_POINTS
    if not stretches:
        return np.zeros(len(values))
    low, middle, high = np.quantile(
        rises[: stretches * DRIFT_POINTS].reshape(stretches, -1), [0.25, 0.5, 0.75], axis=1
    )
    steady = np.where(np.abs(middle) > (high - low) / 3, middle, 0)  # noise alone seldom gives so much
    return np.append(0, np.cumsum(steady[np.minimum(np.arange(len(rises)) // DRIFT_POINTS, stretches - 1)]))


def _sharpened(values: F64, drift: F64, far: F64) -> F64:
    """A step that takes a few points is one step, so each point on the way joins the nearer side."""
    level = values - drift
    rises = np.diff(level)
    ways = np.sign(rises) * (np.abs(rises) > far[1:])
    edges = np.flatnonzero(np.diff(ways, prepend=0, append=0))
    is_passage = (ways[edges[:-1]] != 0) & (np.diff(edges) > 1) & (np.diff(edges) <= SPIKE_POINTS + 1)
    sharp = values.copy()
    for first, last in zip(edges[:-1][is_passage], edges[1:][is_passage], strict=True):
        way = level[first + 1 : last]
        is_late = np.abs(way - level[last]) < np.abs(way - level[first])
        sharp[first + 1 : last] = drift[first + 1 : last] + np.where(is_late, level[last], level[first])
    return sharp


def _running_median(values: F64, reach: int) -> F64:
    """The ends are mirrored, so two far points there stay a level: they may be the start of one."""
    if len(values) <= 2 * reach + 1:
        return values
    windows = sliding_window_view(np.pad(values, reach, "symmetric"), 2 * reach + 1)
    return np.concatenate(
        [np.sort(own)[:, reach] for own in np.array_split(windows, 1 + len(values) // 2**16)]
    )


def _floor(departures: F64, least: float) -> float:
    """The least noise: that of rounding, or of the blips on a line that is mostly flat."""
    blips = departures[departures > least]
    are_usual = len(blips) >= max(BLIPS * len(departures), 3)
    return max(BLIP_SIGMA * float(np.median(blips)) if are_usual else 0, least)


def _longest_chance_run(share: float, penalty: float, count: int) -> int:
    """The least reach at which outliers sway a running median no more often than noise makes a block."""
    chance = exp(-penalty) / 10  # for each point, as `calibration` shows
    for reach in range(SPIKE_POINTS, LONGEST_CHANCE_RUN):
        if comb(2 * reach + 1, reach + 1) * share ** (reach + 1) * (1 - share) ** reach < chance:
            break
    return max(min(reach, count // 8), SPIKE_POINTS)


def _trimmed_sigma(sizes: F64) -> float:
    """Steps make large bends, so the largest tenth is left out. The rest hold 62% of a normal variance."""
    kept = np.sort(sizes)[: max(int(0.9 * len(sizes)) - 1, 1)]
    return float(np.sqrt(np.mean(kept * kept) / 0.62))
