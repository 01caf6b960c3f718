"""Summaries of weighted values around their least-squares line in time."""

from math import inf

from streaming_core.kernel import means
from streaming_core.kernel.jit import inlined
from streaming_core.kernel.means import WEIGHT
from streaming_core.kernel.model import Floats
from streaming_core.units import SMALLEST

CENTRE, SPREAD, SLOPE = range(means.WIDTH + 1, means.WIDTH + 4)  # mean time, Σ w (t - centre)², slope
WIDTH = means.WIDTH + 3


@inlined
def start(out: Floats, value: float, weight: float, time: float) -> None:
    means.start(out, value, weight)
    out[CENTRE], out[SPREAD], out[SLOPE] = time, 0.0, 0.0


@inlined
def common_line(a: Floats, b: Floats, share: float) -> tuple[float, float, float]:
    """The spread, slope and added squares of one line through a, and b with its weights times `share`.

    There are three slopes to reconcile: a's, b's, and the one between their centres. Summing their
    squared disagreements cancels nothing, however steep the line.
    """
    between = a[WEIGHT] * (share * b[WEIGHT] / (a[WEIGHT] + share * b[WEIGHT]))
    run, rise, spread_b = b[CENTRE] - a[CENTRE], means.gap(a, b), share * b[SPREAD]
    run = run if abs(run) >= SMALLEST else 0.0
    spread = a[SPREAD] + spread_b + between * run * run
    slope = (
        (a[SPREAD] * a[SLOPE] + spread_b * b[SLOPE] + between * run * rise) / spread if spread > 0 else 0.0
    )
    turned = a[SPREAD] * (a[SLOPE] - slope) ** 2 + spread_b * (b[SLOPE] - slope) ** 2
    return spread, slope, turned + between * (rise - slope * run) ** 2


@inlined
def pool(out: Floats, a: Floats, b: Floats) -> tuple[float, float]:
    """Pool one channel. Returns what that adds to the squares around the line, and around the mean."""
    spread, slope, squares = common_line(a, b, 1.0)
    centre = a[CENTRE] + (b[CENTRE] - a[CENTRE]) * (b[WEIGHT] / (a[WEIGHT] + b[WEIGHT]))
    out[CENTRE], out[SPREAD], out[SLOPE] = centre, spread, slope
    return squares, means.pool(out, a, b)


@inlined
def excess(own: Floats, older: Floats, share: float, memory: Floats) -> float:
    if share * older[WEIGHT] >= own[WEIGHT]:
        return inf
    spread, _, squares = common_line(own, older, -share)
    return -0.5 * squares if spread > 1e-9 * own[SPREAD] > 0 else inf


@inlined
def most_share(own: Floats, older: Floats) -> float:
    return min(own[WEIGHT] / older[WEIGHT], own[SPREAD] / older[SPREAD]) if own[SPREAD] > 0 else 0.0


def ends(summary: list[float], start: float, end: float) -> tuple[float, float]:
    """The line's values at two times."""
    level = summary[means.ANCHOR] + summary[means.REST]
    return level + summary[SLOPE] * (start - summary[CENTRE]), level + summary[SLOPE] * (
        end - summary[CENTRE]
    )
