"""Running means, medians and lines."""

from streaming_core.kernel.jit import compiled, inlined
from streaming_core.kernel.model import Floats

COUNT, MEAN_X, MEAN_Y, SUM_XX, SUM_XY, LINE_SIZE = range(6)  # of a line


@inlined
def average_in(state: Floats, slot: int, value: float, count: float, window: float) -> None:
    """A plain mean at first, and an exponential one once there are `window` values."""
    state[slot] += (value - state[slot]) * (1 / min(count, window))


@inlined
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inlined
def middle(a: float, b: float, c: float) -> float:
    return clip(c, min(a, b), max(a, b))


@inlined
def clear(state: Floats, size: int) -> None:
    for slot in range(size):
        state[slot] = 0.0


@compiled
def insert_sorted(values: Floats, count: int, value: float) -> None:
    """Add a value to `count` that are in rising order."""
    for place in range(count):
        values[place], value = min(values[place], value), max(values[place], value)
    values[count] = value


@inlined
def add_to_line(line: Floats, x: float, y: float, window: float) -> None:
    """Least squares that forget over `window` points. A COUNT of 0 starts a new intercept."""
    line[COUNT] += 1
    from_mean, kept = x - line[MEAN_X], 1 - 1 / window
    average_in(line, MEAN_X, x, line[COUNT], window)
    average_in(line, MEAN_Y, y, line[COUNT], window)
    line[SUM_XX] = kept * line[SUM_XX] + from_mean * (x - line[MEAN_X])
    line[SUM_XY] = kept * line[SUM_XY] + from_mean * (y - line[MEAN_Y])


@inlined
def slope_of(line: Floats) -> float:
    return line[SUM_XY] / line[SUM_XX] if line[SUM_XX] > 0 else 0.0
