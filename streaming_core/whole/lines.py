"""Blocks as weighted least-squares lines. Arrays have a row for each point, and a column for each channel."""

from typing import NamedTuple

import numpy as np

from streaming_core.arrays import F64, I64
from streaming_core.results import Level


class Fit(NamedTuple):
    starts: I64
    levels: F64  # a row for each block
    slopes: F64
    line: F64  # the fitted value of each point
    fitness: float  # before the blocks' own penalties


def fit_lines(values: F64, times: F64, weights: F64, starts: I64, slope_penalty: float) -> Fit:
    """Each block's level, and its slope if that earns its penalty."""
    lengths = np.diff(starts, append=len(values))
    levels, heights = centred(values, weights, starts)
    offsets = centred(times[:, None], weights, starts)[1]
    spreads = np.add.reduceat(weights * offsets * offsets, starts)
    products = np.add.reduceat(weights * offsets * heights, starts)
    slopes = np.divide(products, spreads, out=np.zeros_like(products), where=np.ptp(times) * spreads > 1e-250)
    slopes[0.5 * products * slopes <= slope_penalty] = 0
    rise = slopes.repeat(lengths, axis=0) * offsets
    fitness = -0.5 * (weights * (heights - rise) ** 2).sum() - slope_penalty * np.count_nonzero(slopes)
    return Fit(starts, levels, slopes, levels.repeat(lengths, axis=0) + rise, float(fitness))


def centred(values: F64, weights: F64, starts: I64) -> tuple[F64, F64]:
    """Each run's weighted mean, and each point's distance from it. A second pass mends the rounding."""
    lengths, totals = np.diff(starts, append=len(values)), np.add.reduceat(weights, starts)
    means = np.add.reduceat(weights * values, starts) / totals
    means += np.add.reduceat(weights * (values - means.repeat(lengths, axis=0)), starts) / totals
    return means, values - means.repeat(lengths, axis=0)


def window_means(values: F64, width: int) -> F64:
    """The mean of every run of `width` points."""
    sums = np.cumsum(np.insert(values, 0, 0, axis=0), axis=0)
    return np.asarray((sums[width:] - sums[:-width]) / width)


def as_level(channels: F64) -> Level:
    return float(channels[0]) if len(channels) == 1 else list(map(float, channels))
