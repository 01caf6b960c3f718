"""Plain steps: those that stand out from the movement around them, whatever the series does elsewhere."""

import numpy as np

from streaming_core.arrays import F64, I64
from streaming_core.whole.lines import window_means
from streaming_core.whole.noise import Noise
from streaming_core.whole.search import Search

WIDTHS = (1, 2, 4, 8, 16)  # points on each side of a place, whose means are compared
NEIGHBOURS = 64  # places on each side, half a width apart, that show how much such means usually differ
QUANTILE, NORMAL_QUANTILE = 0.95, 1.96  # of those differences, and of |z|; the rest may be other steps
MARGIN = 2.0  # times the penalty, as the usual difference is only an estimate
SHARP = 1.5
SAWTOOTH = 3.0  # steps that add up to this many times the range of the series only undo a drift


def plain_steps(noise: Noise, search: Search, channels: int) -> tuple[I64, F64]:
    """The rows of one channel's plain steps, and the evidence for each in nats."""
    values, count = noise.clean, len(noise.clean)
    starts = search.proposed(values, noise.sigma**-2)
    lengths = np.diff(starts, append=count)
    rows, room = starts[1:], np.minimum(lengths[:-1], lengths[1:])
    jumps = np.diff(np.add.reduceat(values - values[0], starts) / lengths)
    evidence = np.zeros(len(rows))
    for width in WIDTHS:
        if (fits := room >= width).any():
            own = _evidence(noise, rows[fits], jumps[fits], width)
            evidence[fits] = np.maximum(evidence[fits], own)
    is_plain = evidence > MARGIN * (search.penalty + np.log(channels))
    if abs(jumps[is_plain].sum()) > SAWTOOTH * np.ptp(values):
        is_plain[:] = False
    return rows[is_plain], evidence[is_plain]


def _evidence(noise: Noise, rows: I64, jumps: F64, width: int) -> F64:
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
    beside = (
        contrasts[np.maximum(own - width, 0)] + contrasts[np.minimum(own + width, len(contrasts) - 1)]
    ) / 2
    size = np.minimum(np.abs(contrasts[own] - drift), np.abs(jumps))
    size = np.minimum(size, SHARP * np.maximum(np.sign(jumps) * (contrasts[own] - beside), 0))
    return np.asarray(0.5 * (size / np.maximum(usual, white)) ** 2 * (known >= 4))


def _quantile(table: F64, known: I64, share: float) -> F64:
    """Of the `known` finite entries of each row; 0 if there are none."""
    chosen = np.sort(table)[np.arange(len(table)), (share * np.maximum(known - 1, 0)).round().astype(int)]
    return np.where(known > 0, chosen, 0)
