"""The variance from one point to the next, from the steps between neighbours.

A change of level is one large step and a spike is two, so neither counts for much. When most steps
turn large, or all turn small, the noise has changed size and the average starts again.
"""

from math import inf

from streaming_core.kernel.jit import compiled, inlined
from streaming_core.kernel.model import Floats

RECENT, MEDIUM, USUAL, LONG_RUN, AGE, LARGE, CALM, QUANTUM, FLICKER, GRAIN, SINCE_STEP, STEPS = range(12)
KEPT_STEPS = 4
SIZE = STEPS + KEPT_STEPS
LONG_CALM = 24
CLIP = 9.0  # a step counts as three standard deviations at most


def new_state() -> list[float]:
    state = [0.0] * SIZE
    state[QUANTUM] = state[SINCE_STEP] = inf
    return state


@inlined
def average_in(state: Floats, slot: int, value: float, count: float, window: float) -> None:
    """A plain mean at first, and an exponential one once there are `window` values."""
    state[slot] += (value - state[slot]) * (1 / window if count >= window else 1 / count)


@compiled
def learn(state: Floats, step: float, least_sigma: float, count: float) -> float:
    """Take in the `count`-th step. Returns the variance to expect now."""
    floor = max(rounding(state, step, count), least_sigma * least_sigma)
    for i in range(KEPT_STEPS - 1, 0, -1):
        state[STEPS + i] = state[STEPS + i - 1]
    state[STEPS] = square = step * step / 2
    usual = max(state[USUAL], floor)
    state[LARGE] += ((square > 4 * usual) - state[LARGE]) / 8  # 5% of white noise's steps are that large
    state[CALM] = state[CALM] + 1 if 25 * square < usual else 0.0
    if state[LARGE] > 0.45:
        usual = restart(state, max(4 * usual, 2 * ranked(state)[1]))
    elif state[CALM] > LONG_CALM:
        restart(state, state[USUAL] / 4)
    if count > KEPT_STEPS or (count > 2 and not state[USUAL]):  # the very first steps have nothing to go by
        square = min(square, min(CLIP, 4 + 0.1 * state[AGE]) * usual)
    state[AGE] += 1
    average_in(state, RECENT, square, state[AGE], 10)
    average_in(state, MEDIUM, square, state[AGE], 50)
    average_in(state, USUAL, square, state[AGE], 500)
    # A shorter window overrules the long one only by more than its own scatter.
    if state[MEDIUM] > 1.8 * state[USUAL] or state[USUAL] > 2.5 * state[MEDIUM]:
        state[USUAL], state[AGE] = state[MEDIUM], 50
    if int(count) & 7 == 0:
        remember(state, max(state[USUAL], floor), count / 8)
    doubt = 1 + (8 / state[AGE]) ** 2  # a few steps say little about their variance
    recent = state[RECENT] * (1.5 if state[LARGE] > 0.28 else 0.6)  # several large steps: more are likely
    return max(state[USUAL] * doubt, recent, state[LONG_RUN] / 8, floor)


@inlined
def remember(state: Floats, variance: float, times: float) -> None:
    """A geometric mean over some 500 points, so that a stream which was wild for long calms down slowly."""
    if state[LONG_RUN]:
        state[LONG_RUN] *= min(max(variance / state[LONG_RUN], 1e-5), 1e5) ** (1 / min(times, 64.0))
    elif state[AGE] > 32:
        state[LONG_RUN] = variance


@inlined
def restart(state: Floats, variance: float) -> float:
    state[RECENT] = state[MEDIUM] = state[USUAL] = variance
    state[AGE], state[LARGE] = KEPT_STEPS, 0.0
    return variance


@inlined
def ranked(state: Floats) -> tuple[float, float]:
    """The second and third largest of the last four squared steps."""
    a, b, c, d = state[STEPS], state[STEPS + 1], state[STEPS + 2], state[STEPS + 3]
    one, other = min(max(a, b), max(c, d)), max(min(a, b), min(c, d))
    return max(one, other), min(one, other)


@inlined
def rounding(state: Floats, step: float, count: float) -> float:
    """The least variance of values that flicker by a quantum, however seldom the steps above see it.

    A line that flickers hardly ever is flat, and the floor fades so that any step on it stands out.
    The two thresholds are far apart, so that a steady stream does not swap between the two.
    """
    flickered = step != 0 and state[SINCE_STEP] < 8
    state[SINCE_STEP] = 0.0 if step else state[SINCE_STEP] + 1
    average_in(state, FLICKER, 1.0 if flickered else 0.0, count, 200)
    if step:
        state[QUANTUM] = min(state[QUANTUM] * 1.05, abs(step))
    if state[FLICKER] > 0.04 or (flickered and count < 100):
        state[GRAIN] = 1.0
    elif state[FLICKER] < 0.01:
        state[GRAIN] = state[GRAIN] / 2 if state[GRAIN] > 1e-24 else 0.0
    return state[GRAIN] * state[QUANTUM] ** 2 / 6 if state[QUANTUM] < inf else 0.0
