"""How far to trust each point: the weight of its cell, from the earlier points.

`noise` measures the scatter, `wander` how much of it fails to average out, and `holds` knows gauges
that move in steps. A point that `outliers` finds far keeps its value, so a real change is placed at
its very first point; but ignoring it costs only a share of the penalty, however far out it lies.
"""

from math import sqrt

from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto import holds, noise, outliers, wander
from streaming_core.models.auto.averages import clear, clip
from streaming_core.units import LARGEST, SMALLEST

# SIGMA is the scatter around the recent level, and LONG_RUN the variance that a mean of many points
# has for each.
COUNT, PENALTY, ORIGIN, UNIT, PREVIOUS, LAST_CELL, SIGMA, LONG_RUN, NOISE = range(9)
WANDER = NOISE + noise.SIZE
OUTLIERS = WANDER + wander.SIZE
HOLDS = OUTLIERS + outliers.SIZE
SIZE = HOLDS + holds.SIZE
LEVEL = OUTLIERS + outliers.LEVEL

WEIGHTLESS = 1e-220
ROUNDED = 12.0  # the weight of a value that was rounded to one unit
FLAT_START = 3  # equal values that make a stream's start a flat line
ROUNDING = 4e-15  # values closer than this share of themselves count as equal
TRACE = 1e-8  # a level this close to zero, in its own variances, is zero
RUN_SHARE = 0.9  # of the penalty: the most that a run can gain before it counts as a level
SMOOTH = 10_000.0  # a wander factor that only smooth curves reach
NEGLIGIBLE = (1 / 8) ** 2  # in variances


def new_state(penalty: float) -> list[float]:
    return [0.0, penalty, *[0.0] * (OUTLIERS - ORIGIN), *outliers.new_state(), *[0.0] * holds.SIZE]


@inlined
def in_user_units(state: Floats, value: float) -> float:
    return state[ORIGIN] + state[UNIT] * value


@inlined
def level_of(state: Floats, mean: float, weight: float) -> float:
    """In the user's units. A spike among zeros keeps a trace of weight, which must not show as 1e-80."""
    return in_user_units(state, mean if mean * mean * weight > TRACE else 0.0)


@inlined
def in_cell_units(state: Floats, value: float) -> float:
    """While all values are equal there is no scale to weigh them by. They become zeros, and the first
    other value sets the unit after the fact, as if they had been rounded to it."""
    state[COUNT] += 1
    if not state[UNIT]:
        if state[COUNT] == 1:
            state[ORIGIN] = value
        step = abs(value - state[ORIGIN])
        if step <= max(ROUNDING * abs(value), SMALLEST):
            return 0.0
        state[UNIT] = step if state[COUNT] > FLAT_START else 1.0  # where no cell has weight yet, any will do
    return clip((value - state[ORIGIN]) / state[UNIT], -LARGEST, LARGEST)


@compiled
def condition(
    state: Floats, value: float, scale: float, rounding: float, least_sigma: float
) -> tuple[float, float]:
    """The value and weight of a cell. `scale` is how noisy this part of a cycle is, 1 on average.

    Steps under `rounding` count as none.
    """
    if not state[UNIT]:
        state[OUTLIERS + outliers.DWELL], state[NOISE + noise.AGE] = state[COUNT], state[COUNT] - 1
        state[WANDER + wander.AGE] = state[COUNT] // wander.GROUP * wander.GROUP
        return 0.0, ROUNDED if state[COUNT] >= FLAT_START else WEIGHTLESS
    weight = weigh(state, value, scale, rounding, least_sigma)
    # Every point of a smooth curve would stay a candidate, so there a cell moves only when that could matter.
    is_smooth = state[WANDER + wander.FACTOR] > SMOOTH and not state[OUTLIERS + outliers.RUN]
    if not is_smooth or weight * (value - state[LAST_CELL]) ** 2 > NEGLIGIBLE:
        state[LAST_CELL] = value
    return state[LAST_CELL], weight


@inlined
def weigh(state: Floats, value: float, scale: float, rounding: float, least_sigma: float) -> float:
    scatter, drift, far, level = at(state, NOISE), at(state, WANDER), at(state, OUTLIERS), state[LEVEL]
    step, state[PREVIOUS] = value - state[PREVIOUS], value
    rounding = max(rounding, ROUNDING * abs(state[ORIGIN] / state[UNIT] + level), SMALLEST)
    step = step if abs(step) > rounding else 0.0
    short_run = scale * scale * noise.learn(scatter, step / scale, max(rounding, least_sigma), state[COUNT])
    held = holds.learn(at(state, HOLDS), step)
    state[LONG_RUN] = variance = min(max(short_run * wander.factor(drift), held), LARGEST**2)
    around_level = short_run * max(drift[wander.PERSISTENCE], 1.0)
    state[SIGMA] = sqrt(around_level)

    run_needed = outliers.learn(far, value, around_level, step * step > outliers.FAR * short_run and not held)
    kept = level if far[outliers.IS_SUDDEN] else value  # what creeps away from the level is wander
    wander.learn(drift, kept, kept - level, short_run)
    if run_needed and abs(far[outliers.RUN]) >= run_needed:
        accept_level(state, value, far[outliers.IS_SUDDEN] != 0)
    elif run_needed:
        cost = min(outliers.FAR / 2, RUN_SHARE * max(state[PENALTY], 0.1) / (run_needed - 1))
        variance = max(variance, (value - level) ** 2 / (2 * cost))
    # The last few steps show larger noise sooner than any average can, and a new level's own scatter.
    second, third = noise.ranked(scatter)
    is_new = far[outliers.DWELL] < noise.KEPT_STEPS
    return 1 / max(variance, scale * scale * (2 * second if is_new else third / 2))


@inlined
def accept_level(state: Floats, level: float, is_sudden: bool) -> None:
    outliers.accept(at(state, OUTLIERS), level)
    if is_sudden:
        wander.skip_break(at(state, WANDER))


@compiled
def start_afresh(state: Floats, level: float) -> None:
    """A cycle or a trend is now taken out, so what was measured with it in no longer holds."""
    quantum = state[NOISE + noise.QUANTUM]
    clear(at(state, NOISE), SIZE - NOISE)
    state[NOISE + noise.QUANTUM] = quantum
    state[LEVEL] = state[PREVIOUS] = level
