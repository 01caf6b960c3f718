"""Gauges that hold a value and then take another: rounded ramps, and readings renewed only now and then.

One step on a flat line is a change. Once they keep coming, they are this stream's noise, and each
lasts as long as a value is held. Flips between the same two values stay changes: that is a state.
"""

from math import exp, log

from streaming_core.kernel.jit import inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto.averages import average_in

HELD, STEPS, LAST_STEP, LOG_SIZE, USUAL_HOLD, LARGEST, VARIANCE, SIZE = range(8)
SHORTEST_HOLD, LONGEST_HOLD = 3, 500  # in points; after a longer one the line counts as flat again
FIRST_STEPS = 5  # that are told as changes
STEP_WINDOW = 8.0
GIANT = 2.0  # times the largest of the usual steps: that stays a change
FADING = 0.995  # of that largest, at each step
GROWTH = 1.2  # a giant raises it only so far, so that its way back is a change too
MARGIN = 3.0  # a geometric mean shrugs off one giant step, but is low for normal ones


@inlined
def learn(state: Floats, step: float) -> float:
    """The long-run variance that the steps imply; 0 while there have been few."""
    state[HELD] += 1
    if state[HELD] > LONGEST_HOLD:
        state[STEPS], state[VARIANCE] = 0.0, 0.0
    if not step:
        return state[VARIANCE]
    is_giant = abs(step) > GIANT * state[LARGEST]
    most = GROWTH * state[LARGEST] if state[STEPS] >= FIRST_STEPS else abs(step)
    state[LARGEST] = max(FADING * state[LARGEST] if state[STEPS] else 0.0, min(abs(step), most))
    if state[HELD] < SHORTEST_HOLD:  # it is not being held
        state[STEPS] = max(state[STEPS] - 0.5, 0.0)
    elif abs(step + state[LAST_STEP]) > 1e-9 * abs(step):
        state[STEPS] = min(state[STEPS] + 1, 2 * STEP_WINDOW)
        average_in(state, LOG_SIZE, log(abs(step)), state[STEPS], STEP_WINDOW)
        average_in(state, USUAL_HOLD, min(state[HELD], LONGEST_HOLD), state[STEPS], STEP_WINDOW)
    state[VARIANCE] = 0.0
    if state[STEPS] > FIRST_STEPS and not is_giant:
        state[VARIANCE] = MARGIN * exp(2 * state[LOG_SIZE]) * state[USUAL_HOLD]
    state[HELD], state[LAST_STEP] = 0.0, step
    return state[VARIANCE]


@inlined
def usual_step(state: Floats) -> float:
    """The largest, for a gauge that is known to be held; else 0."""
    return state[LARGEST] if state[STEPS] > FIRST_STEPS else 0.0
