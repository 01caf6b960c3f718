"""Whether the latest values step or bend: each shape is fitted at every place, by least squares."""

from typing import NamedTuple

from streaming_core.kernel.jit import compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto import recent


class Fit(NamedTuple):
    """Sums of squares: around one level, and what the best step and the best bend leave of that."""

    flat: float
    step: float
    bend: float
    step_entries: int  # since the step
    bend_entries: int  # since the bend
    slope: float  # after it, for each entry
    level: float  # before it


@compiled
def fit(values: Floats, tier: int) -> Fit:
    count = recent.entries(values, tier)
    mean = recent.mean(values, tier, 0, count)
    squares = total = total_of_totals = step = bend = slope = 0.0
    step_entries = bend_entries = 0
    for after in range(1, count + 1):
        value = recent.entry(values, tier, after - 1) - mean
        squares, total = squares + value * value, total + value
        total_of_totals += total
        if after < count and total * total * count > step * after * (count - after):
            step, step_entries = total * total * count / (after * (count - after)), after
        # A bend's entries rise as 1/2, 3/2, ...: these are its sums of products and of squares.
        product = total_of_totals - total / 2
        own = after**3 / 3 - after / 12 - after**4 / (4 * count)
        if product * product > bend * own:
            bend, bend_entries, slope = product * product / own, after, product / own
    level = mean - slope * bend_entries**2 / (2 * count)
    return Fit(squares, squares - step, max(squares - bend, 0.0), step_entries, bend_entries, slope, level)


@inlined
def variance(squares: float, count: int) -> float:
    """A shape takes three degrees of freedom: its level, its place and its size."""
    return squares / (count - 3)


@compiled
def persistence(values: Floats, tier: int, line: Fit) -> float:
    """How many neighbouring entries share one error from the bend: about 1 for white noise."""
    steps, later = 0.0, 0.0
    for back in range(recent.entries(values, tier)):
        error = recent.entry(values, tier, back) - line.slope * max(line.bend_entries - back - 0.5, 0.0)
        steps, later = steps + (error - later) ** 2 * (back > 0), error
    return max(4 * line.bend / steps - 1, 1.0) if steps > 0 else 1.0
