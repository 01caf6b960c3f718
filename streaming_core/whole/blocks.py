"""The blocks of a series that has no cycle, or whose cycle has been taken out."""

from typing import NamedTuple

import numpy as np

from streaming_core.arrays import F64, I64
from streaming_core.whole.lines import Fit
from streaming_core.whole.noise import Noise, long_run_variance, measure
from streaming_core.whole.search import Search, spaced
from streaming_core.whole.steps import plain_steps

POINTS_A_DRAW = 100  # wander lasts for at most this share of a series; anything slower is structure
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
    plain: dict[int, float] = {}
    for noise in noises:
        for row, evidence in zip(*plain_steps(noise, search, len(noises)), strict=True):
            plain[int(row)] = max(plain.get(row, 0), float(evidence))
    plainest_first = np.array(sorted(plain, key=plain.__getitem__, reverse=True), np.int64)
    fixed = spaced(np.zeros(1, np.int64), plainest_first, search.min_size, len(values))
    clean, sigma = (
        np.column_stack([own.clean for own in noises]),
        np.column_stack([own.sigma for own in noises]),
    )
    fit, weights = _settle(clean, sigma, fixed, search, penalty)
    return Blocks(fit, noises, values.copy(), clean, weights, plain)


def _settle(clean: F64, sigma: F64, fixed: I64, search: Search, penalty: float) -> tuple[Fit, F64]:
    """Wander is what the blocks leave over, and the blocks depend on the wander: fit them in turn."""
    typical = np.median(sigma, axis=0)
    unrest = np.maximum(sigma / typical, 1)
    left = (clean - search.lines(clean, sigma**-2, fixed).line) / unrest
    variance = np.maximum(left.var(axis=0), typical**2)
    most = variance * max(1, len(clean) / POINTS_A_DRAW)
    for _turn in range(MOST_TURNS):
        weights = 1 / (variance * unrest**2)
        fit = search.sloped(clean, weights, fixed, penalty)
        measured = np.clip(long_run_variance((clean - fit.line) / unrest, len(fit.starts)), typical**2, most)
        if np.allclose(measured, variance, rtol=SETTLED, atol=0):
            break
        variance = measured
    return fit, weights
