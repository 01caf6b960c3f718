"""How much more the mean of many points varies than white noise would let it.

Real metrics wander: their errors last, and do not average out. The measure is the Allan variance,
from the differences between neighbouring means of 4, 8, ... 64 points, as a multiple of the variance
from one point to the next. It is 1 at every scale for white noise.
"""

from math import sqrt

from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto.averages import average_in, clip

GROUP, SCALES = 4, 5  # points in the shortest mean, and how many lengths there are
AGE, PERSISTENCE, FACTOR, GROUP_SUM, FIRST_SCALE = range(5)
RATIO, SEEN, RUN, EARLIER, SCALE_SIZE = range(5)  # for each scale
SIZE = FIRST_SCALE + SCALES * SCALE_SIZE

WINDOW, LEAST_MEANS = 1000.0, 24.0  # a scale averages over this many points, and at least this many means
CLIP = 8.0  # times the usual ratio, so that one step does not teach the stream to ignore the next
CHANCE = 4.0  # a ratio from n means exceeds its true value by less than this over √n
MOST_MARGIN = 1.3
YOUTH = 400.0  # points that the scales need; until then an AR(1) estimate stands in
YOUNG_MARGIN, YOUNG_DOUBT = 1.5, 4.0  # that estimate is low for strong wander, and rough from few points


@inlined
def scale_at(state: Floats, scale: int) -> Floats:
    return at(state, FIRST_SCALE + scale * SCALE_SIZE)


@inlined
def factor(state: Floats) -> float:
    if state[AGE] >= YOUTH:
        return max(state[FACTOR], 1.0)
    age = state[AGE] + 1
    excess = YOUNG_MARGIN * max(state[PERSISTENCE] - 1, 0.0) + YOUNG_DOUBT / age
    persistence = 1 + excess * min(2 * (1 - age / YOUTH), 1.0)
    return max(state[FACTOR], persistence * (2 * persistence - 1))  # which is (1 + ρ) / (1 - ρ)


@inlined
def learn(state: Floats, value: float, from_level: float, variance: float) -> None:
    """Take in a value with spikes removed, and its distance from the recent level."""
    state[AGE] = age = state[AGE] + 1
    ratio = min(from_level * from_level / variance, CLIP * max(state[PERSISTENCE], 1.0))
    average_in(state, PERSISTENCE, ratio, age, YOUTH / 2)
    state[GROUP_SUM] += value
    if int(age) % GROUP == 0:
        climb(state, state[GROUP_SUM] / GROUP, variance)
        state[GROUP_SUM] = 0.0


@inlined
def skip_break(state: Floats) -> None:
    """The level has jumped: compare no mean from before with one from after."""
    for scale in range(SCALES):
        scale_at(state, scale)[RUN] = 0 if scale else -1


@compiled
def climb(state: Floats, mean: float, variance: float) -> None:
    """Compare a mean with the one before; every second time, the two go on to the next scale as one."""
    points, below = float(GROUP), 2.0
    for scale in range(SCALES):
        own = scale_at(state, scale)
        earlier, own[EARLIER] = own[EARLIER], mean
        own[RUN] += 1
        if own[RUN] > 1:
            own[SEEN] += 1
            ratio = min(points * (mean - earlier) ** 2 / 2 / variance, CLIP * max(own[RATIO], below))
            average_in(own, RATIO, ratio, own[SEEN], window(points))
        if own[RUN] < 2 or int(own[RUN]) & 1:
            break
        points, mean, below = 2 * points, (earlier + mean) / 2, max(own[RATIO], 1.0)
    if points > GROUP:
        state[FACTOR] = greatest_ratio(state)


@inlined
def window(points: float) -> float:
    return max(WINDOW / points, LEAST_MEANS)


@inlined
def greatest_ratio(state: Floats) -> float:
    """Each scale counts only for what chance cannot explain. Wander gets a margin, as it may grow on."""
    points, greatest = float(GROUP), 1.0
    for scale in range(SCALES):
        own = scale_at(state, scale)
        if own[SEEN] >= 2:
            greatest = max(greatest, own[RATIO] - CHANCE / sqrt(min(own[SEEN], 2 * window(points))))
        points *= 2
    return greatest * clip(sqrt(greatest), 1.0, MOST_MARGIN)
