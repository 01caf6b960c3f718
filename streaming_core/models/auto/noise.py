"""The variance from one point to the next, from the steps between neighbours.

A change of level is one large step and a spike is two, so neither counts for much.
"""

from math import inf

from streaming_core.kernel.jit import inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto.averages import average_in

AGE, RECENT, MEDIUM, USUAL, QUANTUM, FLICKER, GRAIN, SINCE_STEP, CALM, STEPS = range(10)
KEPT_STEPS = 4
SIZE = STEPS + KEPT_STEPS

RECENT_WINDOW, MEDIUM_WINDOW, USUAL_WINDOW = 10.0, 50.0, 500.0
RECENT_SHARE = 0.6  # so that the short average counts only when it is beyond its own scatter
OVERRULE = 2.0  # the same for the medium one, as a ratio either way
CLIP = 3.0**2  # a step counts as three standard deviations at most
DOUBLED_AT = 8.0  # with this few steps, the variance is taken to be twice what they say

# After LONG_CALM steps in a row of under a fifth of the usual size, the noise halves at each further one.
CALM_RATIO, LONG_CALM, CALM_CUT = 5.0**2, 16.0, 2.0**2

FLICKER_GAP, FLICKER_WINDOW = 8, 200.0  # steps this close together are a flicker
GRAINY, FLAT = 0.04, 0.01  # shares of flickers; far apart, so that a steady stream stays one or the other
QUANTUM_GROWTH = 1.05  # at each step, so that one tiny step is forgotten


@inlined
def learn(state: Floats, step: float, least_sigma: float, count: float) -> float:
    """Take in the `count`-th step. Returns the variance to expect now."""
    floor = max(rounding(state, step, count), least_sigma * least_sigma)
    for back in range(KEPT_STEPS - 1, 0, -1):
        state[STEPS + back] = state[STEPS + back - 1]
    state[STEPS] = square = step * step / 2
    state[AGE] = age = state[AGE] + 1
    if age > KEPT_STEPS or (age > 2 and not state[USUAL]):  # the very first steps have nothing to go by
        square = min(square, CLIP * max(state[USUAL], ranked(state)[1], floor))
    state[CALM] = state[CALM] + 1 if CALM_RATIO * square < state[USUAL] else 0.0
    if state[CALM] > min(LONG_CALM, max(age / 2, KEPT_STEPS)):
        state[RECENT] = state[MEDIUM] = state[USUAL] = state[USUAL] / CALM_CUT
    average_in(state, RECENT, square, age, RECENT_WINDOW)
    average_in(state, MEDIUM, square, age, MEDIUM_WINDOW)
    average_in(state, USUAL, square, age, USUAL_WINDOW)
    if max(state[MEDIUM], state[USUAL]) > OVERRULE * min(state[MEDIUM], state[USUAL]):
        state[USUAL], state[AGE] = state[MEDIUM], MEDIUM_WINDOW
    return max(state[USUAL] * (1 + (DOUBLED_AT / age) ** 2), RECENT_SHARE * state[RECENT], floor)


@inlined
def ranked(state: Floats) -> tuple[float, float]:
    """The second and third largest of the last four squared steps. No one step or spike raises the third."""
    a, b, c, d = state[STEPS], state[STEPS + 1], state[STEPS + 2], state[STEPS + 3]
    one, other = min(max(a, b), max(c, d)), max(min(a, b), min(c, d))
    return max(one, other), min(one, other)


@inlined
def rounding(state: Floats, step: float, count: float) -> float:
    """The least variance of values that flicker by a quantum, however seldom the steps above see it.

    A line that flickers hardly ever is flat, and the floor fades so that any step on it stands out.
    """
    flickered = step != 0 and state[QUANTUM] > 0 and state[SINCE_STEP] < FLICKER_GAP
    state[SINCE_STEP] = 0.0 if step else state[SINCE_STEP] + 1
    average_in(state, FLICKER, flickered, count, FLICKER_WINDOW)
    if step:
        state[QUANTUM] = min(state[QUANTUM] * QUANTUM_GROWTH or inf, abs(step))
    if state[FLICKER] > GRAINY or (flickered and count < FLICKER_WINDOW / 2):
        state[GRAIN] = 1.0
    elif state[FLICKER] < FLAT:
        state[GRAIN] = state[GRAIN] / 2 if state[GRAIN] > 1e-24 else 0.0
    return state[GRAIN] * state[QUANTUM] ** 2 / 6  # twice the variance of rounding
