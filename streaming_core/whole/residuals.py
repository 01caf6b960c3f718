"""Measuring the noise of a whole series from the residuals of its own fit.

The noise is what the blocks leave over, and the blocks depend on the noise, so the two are fitted
in turn until they agree.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streaming_core.arrays import F64
from streaming_core.settings import SMALLEST
from streaming_core.whole.sloped import Fit, SlopedSearch, lines

SPIKE_SHARE = 1 / 4  # of the penalty: the most that it costs to ignore a spike
POINTS_A_DRAW = 100  # noise may last for at most this share of a series; anything slower is structure
BURST = 10  # a block shorter than this
PLAIN_STEP = 1.6  # standard deviations; the steps that wander leaves are smaller
MOST_TURNS = 6


class Refitter:
    def __init__(self, search: SlopedSearch) -> None:
        self._search = search
        self._clean, self._unrest = clean, _ = _despiked(search.values)
        rounding = np.maximum(1e-9 * np.ptp(clean, axis=0), 4e-15 * np.abs(clean).max(axis=0))
        self._floor = np.maximum(rounding, SMALLEST) ** 2
        self._ignorable = (search.values - clean) ** 2 / (2 * max(SPIKE_SHARE * search.penalty, 0.1))

    def from_below(self) -> Fit | None:
        """Start from the scatter of neighbours. That suits only plain steps in white noise; else None."""
        variance = np.maximum(_neighbour_variance(self._clean), self._floor)
        fit, measured, correlation = self._fit(variance)
        lengths = np.diff(fit.starts, append=len(fit.line))
        jumps = ((fit.line[fit.starts[1:]] - fit.line[fit.starts[1:] - 1]) ** 2 / variance).sum(axis=1)
        bursty = len(lengths) > 3 and np.quantile(lengths, 0.1) < BURST
        if bursty or (correlation > 0.2).any() or (len(jumps) and np.median(jumps) < PLAIN_STEP**2):
            return None
        return self._settle(fit, variance, measured, np.inf)

    def from_above(self) -> Fit:
        """Start from the scatter around one straight line."""
        clean = self._clean
        line = lines(clean, self._search.times, np.ones_like(clean), np.zeros(1, np.int64), 0.0)[2]
        overall = np.maximum((clean - line).var(axis=0), self._floor)
        fit, measured, _ = self._fit(overall)
        return self._settle(fit, overall, measured, overall * max(1, len(clean) / POINTS_A_DRAW))

    def _settle(self, fit: Fit, variance: F64, measured: F64, most: F64 | float) -> Fit:
        for _turn in range(MOST_TURNS):
            measured = np.clip(measured, self._floor, most)
            if np.allclose(measured, variance, rtol=0.1, atol=0):
                break
            variance = measured
            fit, measured, _ = self._fit(variance)
        return fit

    def _fit(self, variance: F64) -> tuple[Fit, F64, F64]:
        fit = self._search.fit(1 / np.maximum(variance * self._unrest, self._ignorable))
        left = _left_over(self._clean, fit) / np.sqrt(self._unrest)
        return fit, *_long_run_variance(left, len(fit.starts), self._floor)


def _left_over(clean: F64, fit: Fit) -> F64:
    """The residuals. Short blocks that keep coming are noise too, and count from the next long one."""
    line, lengths = fit.line.copy(), np.diff(fit.starts, append=len(clean))
    is_short = lengths < BURST
    if is_short.sum() >= 3 and not is_short.all():
        in_burst = is_short.repeat(lengths)
        calm = np.flatnonzero(~in_burst)
        line[in_burst] = line[calm[np.minimum(calm.searchsorted(np.flatnonzero(in_burst)), len(calm) - 1)]]
    return clean - line


def _long_run_variance(left: F64, blocks: int, floor: F64) -> tuple[F64, F64]:
    """As for an AR(1) process; and the correlation from one point to the next."""
    count, squares = len(left), (left * left).sum(axis=0)
    correlation = np.clip((left[1:] * left[:-1]).sum(axis=0) / (squares + count * floor), 0, 0.999)
    return squares / max(count - 2 * blocks, 1) * (1 + correlation) / (1 - correlation), correlation


def _despiked(values: F64) -> tuple[F64, F64]:
    """The values with spikes replaced by the median of seven, and how unusually noisy each place is."""
    if len(values) < 8:
        return values, np.ones_like(values)
    medians = np.median(sliding_window_view(np.pad(values, ((3, 3), (0, 0)), "reflect"), 7, axis=0), axis=-1)
    apart = np.abs(values - medians)
    usual = np.quantile(apart, 0.95 if len(values) > 40 else 0.8, axis=0, method="lower")
    is_spike = apart > np.maximum(2.5 * usual, 4 * np.median(np.abs(np.diff(values, axis=0)), axis=0))
    squares = np.where(is_spike, 0, apart * apart)
    local = sliding_window_view(np.pad(squares, ((25, 25), (0, 0)), "reflect"), 51, axis=0).mean(axis=-1)
    return np.where(is_spike, medians, values), np.maximum(
        local / (1.5 * squares.mean(axis=0) + SMALLEST**2), 1
    )


def _neighbour_variance(values: F64) -> F64:
    """From the steps between neighbours, less the largest tenth; the rest hold 62% of a normal variance."""
    if len(values) < 4:
        return np.asarray(values.var(axis=0))
    steps = np.diff(values, axis=0)
    squares = np.sort((steps - np.median(steps, axis=0)) ** 2, axis=0)
    return np.asarray(squares[: int(0.9 * len(squares))].mean(axis=0) / (2 * 0.62))
