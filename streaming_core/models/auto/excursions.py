"""Spikes and bursts: points far from the recent level, until they have stayed too long to be either.

Such a point keeps its value, so a real change is placed at its very first point. But its weight
shrinks until ignoring it costs only a share of the penalty, however far out it lies. A stream that
has had bursts needs a longer run to move its level, in that direction, unless the run dwarfs them.
"""

from math import inf

from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats

LEVEL, FORMER_LEVEL, DWELL, RUN, RUN_SUM, SUDDEN, UPWARD = range(7)  # RUN is negative below the level
LONGEST, LARGEST_AREA, BURST_SIZE = range(3)  # of the bursts upward, and then of those downward
SIZE = UPWARD + 2 * BURST_SIZE

FAR, NEAR = 3.0**2, 1.5**2  # in variances
LEAST_RUN = 4.0  # far points in a row that make a new level
LONGEST_BURST = 24.0  # anything that stays longer is a change, however often it comes
FORGETTING = 1 - 1 / 2000  # a burst counts half as much after 1,400 points


def new_state() -> list[float]:
    state = [0.0] * SIZE
    state[FORMER_LEVEL] = inf
    return state


@inlined
def bursts_towards(state: Floats, distance: float) -> Floats:
    return at(state, UPWARD + (0 if distance > 0 else BURST_SIZE))


@inlined
def patience(state: Floats, distance: float) -> float:
    """How many points at this distance make a new level."""
    bursts = bursts_towards(state, distance)
    return max(2 * min(bursts[LONGEST], 1.5 * bursts[LARGEST_AREA] / abs(distance)) + 2, LEAST_RUN)


@inlined
def remember(state: Floats, length: float, distance: float) -> None:
    bursts = bursts_towards(state, distance)
    if length > 1:
        bursts[LONGEST] = max(bursts[LONGEST], min(length, LONGEST_BURST))
        bursts[LARGEST_AREA] = max(bursts[LARGEST_AREA], length * abs(distance))


@compiled
def learn(state: Floats, value: float, variance: float, sudden: bool) -> tuple[float, bool]:
    """The run that this outlier needs to become a level, or 0 if it is none; and whether one just has."""
    for slot in range(UPWARD, SIZE):
        state[slot] *= FORGETTING
    state[DWELL] += 1
    distance, run = value - state[LEVEL], state[RUN]
    # Noise may bring one point of a real change back within reach; only a clear return ends a run.
    goes_on = distance * run > 0 and distance * distance > (NEAR if abs(run) > 1 else FAR) * variance
    if run and not goes_on:
        remember(state, abs(run), state[RUN_SUM] / abs(run))
        state[RUN] = state[RUN_SUM] = state[SUDDEN] = 0.0
    if not goes_on and distance * distance <= FAR * variance:
        state[LEVEL] += distance / min(state[DWELL], 16.0)
        return 0.0, False

    state[RUN] += 1 if distance > 0 else -1
    state[RUN_SUM] += distance
    state[SUDDEN] = max(state[SUDDEN], sudden)
    length = abs(state[RUN])
    if length < patience(state, state[RUN_SUM] / length):
        return max(patience(state, distance), length + 1), False
    away = state[LEVEL] - state[FORMER_LEVEL]
    if 3 * abs(value - state[FORMER_LEVEL]) < abs(away) and state[DWELL] <= LONGEST_BURST:
        remember(state, state[DWELL], away)  # the last level was only a burst
    state[FORMER_LEVEL], state[LEVEL], state[DWELL] = state[LEVEL], value, 1.0
    jumped = state[SUDDEN] != 0
    state[RUN] = state[RUN_SUM] = state[SUDDEN] = 0.0
    return 0.0, jumped
