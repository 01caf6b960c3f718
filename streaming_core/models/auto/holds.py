"""Gauges that hold a value and then take another: rounded ramps, and readings renewed only now and then.

One step on a flat line is a change. Once they keep coming, they are this stream's noise, and each
lasts as long as a value is held. Flips between the same two values stay changes: that is a state.
So does a step far larger than the rest.
"""

from math import exp, log, nan

from streaming_core.kernel.jit import inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto.noise import average_in

HELD, STEPS, LAST_STEP, LOG_SIZE, USUAL_HOLD, LARGEST, VARIANCE, SIZE = range(8)
SHORTEST_HOLD, LONGEST_HOLD = 3, 500  # in points; after a longer one the line counts as flat again
FIRST_STEPS = 5  # that are told as changes
MARGIN = 3.0  # a geometric mean shrugs off one giant step, but is low for normal ones
GIANT = 2.0  # times the largest of the usual steps


def new_state() -> list[float]:
    state = [0.0] * SIZE
    state[LAST_STEP] = nan
    return state


@inlined
def learn(state: Floats, step: float) -> float:
    """The long-run variance that the steps imply; 0 while there have been few."""
    state[HELD] += 1
    if state[HELD] > LONGEST_HOLD:
        state[STEPS], state[VARIANCE] = 0.0, 0.0
    if not step:
        return state[VARIANCE]
    giant = abs(step) > GIANT * state[LARGEST]
    # A giant raises the mark by little, so that the way back is a change too.
    most = 1.2 * state[LARGEST] if state[STEPS] >= FIRST_STEPS else abs(step)
    state[LARGEST] = max(0.995 * state[LARGEST] if state[STEPS] else 0.0, min(abs(step), most))
    if state[HELD] < SHORTEST_HOLD:  # it is not being held
        state[STEPS] = max(state[STEPS] - 0.5, 0.0)
    elif not abs(step + state[LAST_STEP]) <= 1e-9 * abs(step):
        state[STEPS] = min(state[STEPS] + 1, 4.0 * FIRST_STEPS)
        average_in(state, LOG_SIZE, log(abs(step)), state[STEPS], 8)
        average_in(state, USUAL_HOLD, min(state[HELD], LONGEST_HOLD), state[STEPS], 8)
    state[VARIANCE] = 0.0
    if state[STEPS] > FIRST_STEPS and not giant:
        state[VARIANCE] = MARGIN * exp(2 * state[LOG_SIZE]) * state[USUAL_HOLD]
    state[HELD], state[LAST_STEP] = 0.0, step
    return state[VARIANCE]
