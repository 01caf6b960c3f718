"""What a keen flat partition shows: the plain steps, and whether there is anything but steps."""

from typing import NamedTuple

import numpy as np

from streaming_core.arrays import F64, I64
from streaming_core.units import SMALLEST
from streaming_core.whole.lines import centred, window_means
from streaming_core.whole.noise import Noise
from streaming_core.whole.search import KEEN_SHARE, Search

MARGIN = 2.0  # times the penalty, as the movement that a step is judged by is only an estimate
WIDTHS = (1, 2, 4, 8, 16)  # points on each side of a place, whose means are compared
NEIGHBOURS = 64  # places on each side, half a width apart, that show how much such means usually differ
LEAST_NEIGHBOURS = 4
QUANTILE, NORMAL_QUANTILE = 0.95, 1.96  # of those differences, and of |z|; the rest may be other steps
CALM_POINTS = 30  # the fewest in a block whose own scatter is trusted
CALM_WIDTH = 4  # beside such a block a step counts as means of this many; calm may be luck, so no more
SAWTOOTH = 2.0  # steps that mostly go one way, by this many times the series' range, only undo a drift
WHITE = 1.5  # white noise has a variance around its blocks within this factor of that between neighbours
WHITE_OUTLIERS = 0.005  # and at most this share of outliers
DENSE = 200  # points for each step, at most; rarer ones are found without this help
LARGE = 2.0  # standard deviations; the steps into which wander is cut are mostly smaller


class Steps(NamedTuple):
    plain: dict[int, float]
    """The evidence, by row, for each step that stands out from the movement around it."""
    white: float | None
    """If the series is just dense, large steps in white noise, the noise's variance in units of `sigma`."""


def find_steps(noise: Noise, search: Search, channels: int) -> Steps:
    weights = noise.sigma**-2
    starts = search.proposed(noise.clean, weights)
    lengths, (levels, left) = np.diff(starts, append=len(weights)), centred(noise.clean, weights, starts)
    rows, jumps, evidence = starts[1:], np.diff(levels), np.zeros(len(starts) - 1)
    scatters = _scatters(left, starts, lengths)
    calm = np.maximum(np.minimum(scatters[:-1], scatters[1:]), noise.sigma[rows] / WHITE)
    for width in WIDTHS:
        fits = np.minimum(lengths[:-1], lengths[1:]) >= width
        if fits.any():
            own = _standing_out(noise, rows[fits], jumps[fits], calm[fits], width)
            evidence[fits] = np.maximum(evidence[fits], own)
    is_plain = evidence > MARGIN * (search.penalty + np.log(channels))
    net, gross = abs(jumps[is_plain].sum()), np.abs(jumps[is_plain]).sum()
    if net > max(SAWTOOTH * np.ptp(noise.clean), gross / 2):
        return Steps({}, None)
    plain = dict(zip(rows[is_plain].tolist(), evidence[is_plain].tolist(), strict=True))
    return Steps(plain, _white_variance(noise, left / noise.sigma, jumps / noise.sigma[rows], search.penalty))


def _scatters(left: F64, starts: I64, lengths: I64) -> F64:
    """Each block's standard deviation, widened for its correlation; infinite if it is too short to tell."""
    products = left * np.roll(left, 1)
    products[starts] = 0
    squares = np.add.reduceat(left**2, starts) + SMALLEST**2
    # Both are measured around the block's own mean, which makes them too small.
    correlation = np.clip(np.add.reduceat(products, starts) / squares + 2 / lengths, 0, 0.99)
    variance = squares / np.maximum(lengths - 1, 1) * (1 + correlation) / (1 - correlation)
    return np.where(lengths >= CALM_POINTS, np.sqrt(variance), np.inf)


def _white_variance(noise: Noise, left: F64, jumps: F64, penalty: float) -> float | None:
    count = len(left)
    variance = max(float(left @ left) / max(count - 2 * len(jumps) - 1, 1), 1 / WHITE**2)
    if len(jumps) * DENSE < count or variance > WHITE or noise.is_outlier.sum() > 1 + WHITE_OUTLIERS * count:
        return None
    # Short blocks whiten a random walk too, so they must fit better than one does, by more than they cost.
    walk = float(np.mean((np.diff(noise.clean) / noise.sigma[1:]) ** 2))
    beats_a_walk = 0.5 * count * np.log(max(walk / variance, 1)) > KEEN_SHARE * penalty * len(jumps)
    return variance if beats_a_walk and np.median(jumps**2) > LARGE**2 * variance else None


def _standing_out(noise: Noise, rows: I64, jumps: F64, calm: F64, width: int) -> F64:
    """The evidence in the difference between the means on the two sides, given that difference nearby."""
    means = window_means(noise.clean - noise.clean[0], width)
    contrasts = means[width:] - means[:-width]  # at row `width` and on
    own, stride = rows - width, max(width // 2, 1)
    reach = np.arange(width, width + NEIGHBOURS * stride, stride)
    around = own[:, None] + np.concatenate([-reach, reach])
    is_inside = (around >= 0) & (around < len(contrasts))
    known = is_inside.sum(axis=1)
    others = np.where(is_inside, contrasts[np.clip(around, 0, len(contrasts) - 1)], np.inf)
    drift = _quantile(others, known, 0.5)
    usual = _quantile(np.abs(others - drift[:, None]), known, QUANTILE) / NORMAL_QUANTILE
    white = np.sqrt((noise.sigma[rows - 1] ** 2 + noise.sigma[rows] ** 2) / width)
    usual = np.maximum(usual, white)
    if width >= CALM_WIDTH:  # a step beside a calm block is plain, however wild the other side is
        usual = np.minimum(usual, calm * np.sqrt(2 / CALM_WIDTH))
    size = np.minimum(np.abs(contrasts[own] - drift), np.abs(jumps))
    return np.asarray(0.5 * (size / usual) ** 2 * (known >= LEAST_NEIGHBOURS))


def _quantile(table: F64, known: I64, share: float) -> F64:
    """Of the `known` finite entries of each row; 0 if there are none."""
    chosen = np.sort(table)[np.arange(len(table)), (share * np.maximum(known - 1, 0)).round().astype(int)]
    return np.where(known > 0, chosen, 0)
