"""The blocks of a series that has no cycle, or whose cycle has been taken out."""

from typing import NamedTuple

import numpy as np

from streaming_core.arrays import F64
from streaming_core.whole.endings import BACK
from streaming_core.whole.lines import Fit
from streaming_core.whole.noise import Noise, long_run_variance, measure
from streaming_core.whole.search import Search, spaced
from streaming_core.whole.steps import find_steps

BURST_POINTS = 12  # a shorter excursion is a burst
LEAST_BURSTS, BURSTS_A_POINT = 5, 1 / 3000  # bursts that come this often are outliers, not blocks
DRAWS = 75  # a series holds at least this many independent draws of its wander; anything slower is structure
SETTLED = 0.1  # the relative change in the variance at which another turn is not worth making
MOST_TURNS = 6


class Blocks(NamedTuple):
    fit: Fit
    noises: list[Noise]  # for each channel
    values: F64
    clean: F64
    weights: F64
    plain: dict[int, float]  # the evidence for each plain step, by its row


def find_blocks(values: F64, search: Search, penalty: float, pattern: F64) -> Blocks:
    noises = [measure(own, search, pattern) for own in values.T]
    blocks = _fit(values, noises, search, penalty)
    bursts = _bursts(blocks.fit)
    is_mostly_calm = len(values) > 2 * BURST_POINTS * len(blocks.fit.starts)
    if len(bursts) < max(LEAST_BURSTS, BURSTS_A_POINT * len(values)) or not is_mostly_calm:
        return blocks
    for start, end in bursts:
        for noise, level in zip(noises, blocks.fit.line[start - 1], strict=True):
            noise.clean[start:end], noise.is_outlier[start:end] = level, True
    return _fit(values, noises, search, penalty)


def _bursts(fit: Fit) -> list[list[int]]:
    """The start and end of each brief block after which the series is back where it was."""
    starts, ends = fit.starts[1:-1], fit.starts[2:]
    away = np.abs(fit.levels[1:-1] - fit.line[starts - 1])
    is_back = (np.abs(fit.line[ends] - fit.line[starts - 1]) < BACK * away).any(axis=1)
    bursts: list[list[int]] = []
    for start, end in np.column_stack([starts, ends])[is_back & (ends - starts < BURST_POINTS)].tolist():
        if not bursts or start > bursts[-1][1]:  # or it is the calm between two
            bursts.append([start, end])
    return bursts


def _fit(values: F64, noises: list[Noise], search: Search, penalty: float) -> Blocks:
    """Wander is what the blocks leave over, and the blocks depend on the wander: fit them in turn."""
    steps = [find_steps(noise, search, len(noises)) for noise in noises]
    found = sorted((step for own in steps for step in own.plain.items()), key=lambda step: step[1])
    plainest_first = np.array([row for row, _ in reversed(found)], np.int64)
    fixed = spaced(np.zeros(1, np.int64), plainest_first, search.min_size, len(values))

    clean = np.column_stack([own.clean for own in noises])
    sigma = np.column_stack([own.sigma for own in noises])
    typical = np.median(sigma, axis=0)
    unrest = np.maximum(sigma / typical, 1)  # a noisy stretch counts for less, but a calm one for no more
    least = typical**2 * [own.white or 1 for own in steps]
    overall = np.maximum(((clean - search.lines(clean, sigma**-2, fixed).line) / unrest).var(axis=0), least)
    # Many steps look like wander from afar, and would never be fitted: for those, start from the noise.
    variance = np.where([own.white is None for own in steps], overall, least)
    for _turn in range(MOST_TURNS):
        weights = 1 / (variance * unrest**2)
        fit = search.sloped(clean, weights, fixed, penalty)
        measured = long_run_variance((clean - fit.line) / unrest, len(fit.starts))
        measured = np.clip(measured, least, overall * max(1, len(clean) / DRAWS))
        if np.allclose(measured, variance, rtol=SETTLED, atol=0):
            break
        variance = measured
    return Blocks(fit, noises, values.copy(), clean, weights, dict(found))
