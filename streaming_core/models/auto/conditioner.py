"""One channel's points as cells: each value with the weight that the earlier points justify."""

from streaming_core.arrays import F64
from streaming_core.kernel.jit import at, compiled, entry, inlined, start_of
from streaming_core.kernel.model import Floats
from streaming_core.models.auto import excursions, holds, noise, wander
from streaming_core.units import LARGEST, SMALLEST

COUNT, PENALTY, PREVIOUS, ORIGIN, UNIT, LAST_CELL, NOISE = range(7)
WANDER = NOISE + noise.SIZE
EXCURSIONS = WANDER + wander.SIZE
HOLDS = EXCURSIONS + excursions.SIZE
SIZE = HOLDS + holds.SIZE
WEIGHTLESS = 1e-220
SUDDEN = 9.0
ROUNDING = 4e-15  # values closer than this share of themselves count as equal
SMOOTH = 10_000.0  # a wander factor that only ramps reach
NEGLIGIBLE = (1 / 8) ** 2  # in variances
TRACE = 1e-8  # a level this close to zero, in its own variances, is zero
FLAT_START = 3  # equal values that make a stream's start a flat line


def new_state(penalty: float) -> list[float]:
    parts = *noise.new_state(), *[0.0] * wander.SIZE, *excursions.new_state(), *holds.new_state()
    return [0.0, penalty, 0.0, 0.0, 0.0, 0.0, *parts]


@inlined
def in_user_units(state: Floats, value: float) -> float:
    return state[ORIGIN] + state[UNIT] * value


@inlined
def level_of(state: Floats, mean: float, weight: float) -> float:
    """In the user's units. A spike among zeros keeps a trace of weight, which must not show as 1e-80."""
    return in_user_units(state, mean if mean * mean * weight > TRACE else 0.0)


@compiled
def condition(state: Floats, value: float, least_sigma: float) -> tuple[float, float]:
    """A point's value and weight as a cell.

    While all values are equal there is no scale to weigh them by. They become zeros, and the first
    other value sets the unit after the fact, as if they had been rounded to it.
    """
    state[COUNT] = count = state[COUNT] + 1
    if count == 1:
        state[ORIGIN] = value
    if not state[UNIT]:
        step = abs(value - state[ORIGIN])
        if step <= max(ROUNDING * abs(value), least_sigma, SMALLEST):
            state[EXCURSIONS + excursions.DWELL], state[NOISE + noise.AGE] = count, count - 1
            return 0.0, 12.0 if count >= FLAT_START else WEIGHTLESS
        state[UNIT] = step
        if count <= FLAT_START:  # no cell has weight yet, so the values can stay as they are
            state[PREVIOUS] = state[EXCURSIONS + excursions.LEVEL] = state[ORIGIN]
            state[ORIGIN], state[UNIT] = 0.0, 1.0
    value = min(max((value - state[ORIGIN]) / state[UNIT], -LARGEST), LARGEST)
    weight = weigh(state, value, least_sigma / state[UNIT], count)
    # Every point of a smooth ramp would stay a candidate, so there a cell moves only when that could matter.
    smooth = state[WANDER + wander.FACTOR] > SMOOTH and not state[EXCURSIONS + excursions.RUN]
    if not smooth or weight * (value - state[LAST_CELL]) ** 2 > NEGLIGIBLE:
        state[LAST_CELL] = value
    return state[LAST_CELL], weight


@inlined
def weigh(state: Floats, value: float, least_sigma: float, count: float) -> float:
    scatter, drift, bursts = at(state, NOISE), at(state, WANDER), at(state, EXCURSIONS)
    step, state[PREVIOUS], level = value - state[PREVIOUS], value, bursts[excursions.LEVEL]
    step = step if abs(step) > ROUNDING * abs(value) else 0.0
    short_run = noise.learn(scatter, step, max(ROUNDING / 4 * abs(level), least_sigma, SMALLEST), count - 1)
    held = holds.learn(at(state, HOLDS), step)
    variance = min(max(short_run * wander.factor(drift, count), held), LARGEST**2)

    if scatter[noise.CALM] > noise.LONG_CALM:  # an average from noisier times is too rough now
        bursts[excursions.LEVEL] = level = value
    around_level = short_run * max(drift[wander.PERSISTENCE], 1.0)
    sudden = step * step > SUDDEN * short_run and not held
    run_needed, jumped = excursions.learn(bursts, value, around_level, sudden)
    if jumped:
        wander.skip_break(drift)
    # What creeps away from the level is wander, however far it gets.
    kept = level if bursts[excursions.SUDDEN] else value
    wander.learn(drift, kept, 0.0 if jumped else kept - level, short_run, count)
    if run_needed:
        cost = min(excursions.FAR / 2, 0.9 * max(state[PENALTY], 0.1) / (run_needed - 1))
        variance = max(variance, (value - level) ** 2 / (2 * cost))
    # The last few steps show larger noise sooner than any average can, and a new level's own scatter.
    second, third = noise.ranked(scatter)
    return 1 / max(variance, third / 2, 2 * second if bursts[excursions.DWELL] < 4 else 0.0)


@entry(release_gil=True)
def weigh_all(state: F64, values: F64) -> None:
    """Replace each value by its weight."""
    for i in range(len(values)):
        values[i] = condition(start_of(state), values[i], 0.0)[1]
