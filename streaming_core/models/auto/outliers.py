"""Points far from the recent level, until they have stayed too long to be a spike or a burst.

How long that is depends on how often one far point has been followed by another, on that side.
"""

from math import inf, log

from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto.averages import average_in, clip

LEVEL, FORMER_LEVEL, DWELL, RUN, IS_SUDDEN, UPWARD = range(6)  # RUN is negative below the level
FAR_POINTS, FOLLOWED, SIDE_SIZE = range(3)  # of the runs upward that came back, and then of those downward
SIZE = UPWARD + 2 * SIDE_SIZE

FAR, NEAR = 3.0**2, 1.5**2  # in variances
LEVEL_WINDOW = 16.0
LEAST_RUN, LONGEST_RUN = 4.0, 32.0  # far points in a row that make a new level
BY_CHANCE = 1e-6  # how likely a run of that length may be
PRIOR_POINTS = 4.0  # lone far points that are taken as seen, so that one burst is not yet a habit
FORGETTING = 1 - 1 / 2000  # a run counts half as much after 1,400 points


def new_state() -> list[float]:
    state = [0.0] * SIZE
    state[FORMER_LEVEL] = inf
    return state


@inlined
def side_of(state: Floats, distance: float) -> Floats:
    return at(state, UPWARD + (0 if distance > 0 else SIDE_SIZE))


@inlined
def remember(state: Floats, length: float, distance: float) -> None:
    side = side_of(state, distance)
    side[FAR_POINTS] += length
    side[FOLLOWED] += length - 1


@inlined
def learn(state: Floats, value: float, variance: float, is_sudden: bool) -> float:
    """The length at which this point's run would become a level, or 0 if the point is not far."""
    for slot in range(UPWARD, SIZE):
        state[slot] = state[slot] * FORGETTING if state[slot] > 1e-9 else 0.0
    state[DWELL] += 1
    distance, run = value - state[LEVEL], state[RUN]
    # Noise may bring one point of a real change back within reach; only a clear return ends a run.
    goes_on = distance * run > 0 and distance * distance > (NEAR if abs(run) > 1 else FAR) * variance
    if run and not goes_on:
        remember(state, abs(run), run)
        state[RUN] = state[IS_SUDDEN] = 0.0
    if not goes_on and distance * distance <= FAR * variance:
        average_in(state, LEVEL, value, state[DWELL], LEVEL_WINDOW)
        return 0.0
    state[RUN] += 1 if distance > 0 else -1
    state[IS_SUDDEN] = max(state[IS_SUDDEN], is_sudden)
    side = side_of(state, distance)
    goes_on_share = side[FOLLOWED] / (side[FAR_POINTS] + PRIOR_POINTS)
    return clip(log(BY_CHANCE) / log(goes_on_share), LEAST_RUN, LONGEST_RUN) // 1


@compiled
def accept(state: Floats, level: float) -> None:
    """The run is a new level. If that is the former one, the level between was only a burst."""
    away = state[LEVEL] - state[FORMER_LEVEL]
    if abs(level - state[FORMER_LEVEL]) < abs(away) / 3 and state[DWELL] <= LONGEST_RUN:
        remember(state, state[DWELL], away)
    state[FORMER_LEVEL], state[LEVEL], state[DWELL] = state[LEVEL], level, 1.0
    state[RUN] = state[IS_SUDDEN] = 0.0
