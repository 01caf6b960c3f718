"""How much more the mean of many points varies than white noise would let it.

Real metrics wander: their errors last, and do not average out. The measure is the Allan variance,
from the differences between neighbouring means of 4, 8, ... 64 points, as a multiple of the variance
from one point to the next. It is 1 at every scale for white noise. Abrupt changes are cut out
first, or each would teach the stream to ignore the next.
"""

from math import sqrt

from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto.noise import average_in

GROUP = 4  # points in the shortest mean
GROUPS = 8  # means held back, to see an abrupt change before the scales take in its points
SCALES = 5
ABRUPT = 14.0  # a squared contrast this many times the usual

PERSISTENCE, FACTOR, GROUP_SUM, IN_GROUP, HOLD, HELD_FOR, MEANS = range(7)
FIRST_SCALE = MEANS + GROUPS
RATIO, SEEN, RUN, EARLIER, SCALE_SIZE = range(5)  # for each scale
SIZE = FIRST_SCALE + SCALES * SCALE_SIZE


@inlined
def scale_at(state: Floats, scale: int) -> Floats:
    return at(state, FIRST_SCALE + scale * SCALE_SIZE)


@inlined
def factor(state: Floats, count: float) -> float:
    """The multiple to use. The scales need hundreds of points, so an AR(1) estimate stands in at first."""
    if count >= 400:
        return max(state[FACTOR], 1.0)
    youth = min(2 - count / 200, 1.0)
    persistence = 1 + (max(state[PERSISTENCE] - 1.1, 0.0) * 1.5 + 4 / count) * youth
    return max(state[FACTOR], persistence * (2 * persistence - 1))


@compiled
def learn(state: Floats, value: float, residual: float, variance: float, count: float) -> None:
    """Take in a value with spikes removed, and its distance from the recent level."""
    ratio = min(residual * residual / variance, 6 * max(state[PERSISTENCE], 1.5))
    average_in(state, PERSISTENCE, ratio, count, 200)
    state[GROUP_SUM] += value
    state[IN_GROUP] += 1
    if state[IN_GROUP] < GROUP:
        return
    means = at(state, MEANS)
    for age in range(GROUPS - 1, 0, -1):
        means[age] = means[age - 1]
    means[0], state[GROUP_SUM], state[IN_GROUP] = state[GROUP_SUM] / GROUP, 0.0, 0.0
    if count < GROUP * GROUPS:
        return

    near = (means[2] - means[4]) + (means[3] - means[5])
    wide = near + (means[0] - means[6]) + (means[1] - means[7])
    # Steps that slip through raise the longer scales, so those count only as far as the shortest agrees.
    shortest, young = max(scale_at(state, 0)[RATIO], 1.0), max(state[PERSISTENCE], 1.0) ** 2 * (count < 150)
    usual_near = max(min(scale_at(state, 1)[RATIO], 1.3 * shortest * sqrt(shortest)), young, 1.0)
    usual_wide = max(min(scale_at(state, 2)[RATIO], 1.6 * shortest**2), 1.5 * young, usual_near)
    if max(near * near / usual_near, wide * wide / 2 / usual_wide) > ABRUPT * variance:
        state[HOLD] = max(state[HOLD], 3.0)
    state[HELD_FOR] = state[HELD_FOR] + 1 if state[HOLD] else 0.0
    state[HOLD] = max(state[HOLD] - 1, 0.0)
    if 0 < state[HELD_FOR] <= GROUPS + 3:  # what lasts longer was no step
        for scale in range(SCALES):
            scale_at(state, scale)[RUN] = 0
    else:
        climb(state, means[5], variance)


@inlined
def skip_break(state: Floats) -> None:
    """The newest point is known to start a new level."""
    state[HOLD], state[HELD_FOR] = GROUPS, 0.0


@inlined
def climb(state: Floats, mean: float, variance: float) -> None:
    """Compare a mean with the one before; every second time, the two go on to the next scale as one."""
    points, below = float(GROUP), 2.0
    for scale in range(SCALES):
        own = scale_at(state, scale)
        earlier, own[EARLIER] = own[EARLIER], mean
        own[RUN] += 1
        if own[RUN] > 1:
            own[SEEN] += 1
            ratio = points * (mean - earlier) ** 2 / 2 / variance
            most = 8 * max(own[RATIO], below * (1.0 if own[SEEN] > 4 else 2.0))
            average_in(own, RATIO, min(ratio, most), own[SEEN], window(points))
        if int(own[RUN]) & 1:
            break
        points, mean, below = 2 * points, (earlier + mean) / 2, max(own[RATIO], 1.0)
    if points > GROUP:
        state[FACTOR] = greatest_ratio(state)


@inlined
def window(points: float) -> float:
    return max(1000 / points, 24.0)


@inlined
def greatest_ratio(state: Floats) -> float:
    """Each scale counts only for what chance cannot explain. Wander that is still growing gets a margin."""
    points, greatest, shorter = float(GROUP), 1.0, 1.0
    for scale in range(SCALES):
        own = scale_at(state, scale)
        if own[SEEN] >= 2:
            greatest = max(greatest, own[RATIO] - 4 / sqrt(min(own[SEEN], 2 * window(points))))
        points, shorter = 2 * points, greatest if scale == 1 else shorter
    margin = min(sqrt(greatest / shorter), 3.0) * min(sqrt(greatest), 1.5)
    # Small steps that come often pass for wander. The bound keeps them from deafening a stream for good.
    return min(greatest * margin, 100 * shorter * shorter)
