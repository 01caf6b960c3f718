"""Changes of slope: where a tier of the recent values is fitted far better by a bend than by a step."""

from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, compiled
from streaming_core.kernel.model import Floats
from streaming_core.models.auto import channel as H
from streaming_core.models.auto import conditioner, expectation, holds, recent, shapes, swings
from streaming_core.models.auto.findings import Finding, nothing
from streaming_core.models.auto.rarity import rarity_of

RARITY = 2.3  # that a bend's mean height needs
WORTH_FITTING = 0.75  # the rarity of a swing from which a bend is looked for
LEAST_POINTS, LEAST_ENTRIES = 12, 5  # since a bend; anything shorter is a step that took a while
LEAST_HEIGHT = 4.0  # in steps of rounding
BENT = 14.0  # variances by which it must fit better than a step
MISFIT = 0.35  # the most of the tier's squares that it may leave unexplained
ON_A_SLOPE = 6.0  # variances in a bend's favour where a trend is followed, as trends tend to change
LEAST_LINE, STRAIGHT = 8, 150.0  # entries, and the variances that a slope through all of them must explain
LEVELLED = 0.25  # a slope under this share of the one before it is none


@compiled
def is_bending(state: Floats, tier: int, margin: float) -> bool:
    """Whether a step fails to fit better than a bend, by so many variances."""
    values = at(state, H.RECENT)
    count = recent.entries(values, tier)
    if count < 2 * swings.LATEST:
        return False
    shape, margin = shapes.fit(values, tier), margin + (ON_A_SLOPE if state[H.SLOPE] else 0.0)
    return shape.bend < shape.step + margin * shapes.variance(min(shape.bend, shape.step), count)


@compiled
def find(state: Floats, times: Floats, tier: int) -> Finding:
    """Its rarity is 0 for a slope that was there all along, with no flat past to be rare against."""
    values, each = at(state, H.RECENT), recent.points_in(tier)
    count, shape = recent.entries(values, tier), shapes.fit(values, tier)
    age, slope = shape.bend_entries * each, shape.slope / each
    if age < LEAST_POINTS or shape.bend_entries < LEAST_ENTRIES or shape.bend > MISFIT * shape.flat:
        return nothing()
    is_held = holds.usual_step(at(state, H.CONDITIONER + conditioner.HOLDS)) > 0
    variance = shapes.variance(shape.bend, count) * shapes.persistence(values, tier, shape)
    if (
        is_held
        or abs(slope) * age < LEAST_HEIGHT * state[H.QUANTUM]
        or not shape.step - shape.bend > BENT * variance
    ):
        return nothing()
    is_line = LEAST_LINE <= count < recent.ENTRIES and shape.bend_entries >= count - 1
    is_line &= shape.flat - shape.bend > STRAIGHT * variance
    rarity = 0.0 if is_line else rarity_of(state, slope * age / 2, age)
    if not is_line and not rarity > RARITY:
        return nothing()

    old, level = state[H.SLOPE], shape.level + slope * age
    new = old + slope if abs(old + slope) > LEVELLED * abs(old) else 0.0
    expectation.follow_slope(at(state, H.EXPECTATION), new, age)
    if is_line and not values[recent.FORGOTTEN]:  # all that the stream has learned had this slope in it
        H.start_afresh(state, level, True)
    else:
        conditioner.accept_level(at(state, H.CONDITIONER), level, True)
    recent.forget(values)
    state[H.JUMP_AGE] = 0.0
    time = recent.entry(times, tier, shape.bend_entries - 1)
    evidence = (shape.flat - shape.bend) / max(variance, conditioner.ROUNDING * shape.flat) / 2
    return Finding(int(R.TREND), float(age), time, old, new, shape.level, shape.level, rarity, evidence)
