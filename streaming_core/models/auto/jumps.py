"""Sudden moves.

The partition weighs a change against the stream's long-run wander, so it can be slow to a sudden one.
A swing far beyond the usual is therefore a *jump* at once: a step when it has held for three points,
and a spike if it is over before.
"""

from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto import bends, conditioner, cycles, expectation, recent, shapes, swings
from streaming_core.models.auto import channel as H
from streaming_core.models.auto.averages import clip
from streaming_core.models.auto.findings import Finding, nothing
from streaming_core.models.auto.rarity import remember_jump, usual_swing

JUMP, LONE_JUMP = 2.0, 2.4  # the rarity that makes a jump; more for one point, as tails are heavy
REACH = 1.2  # usual swings by which one entry can pull its side of a swing
STEP_POINTS, LONGEST_SPIKE = 3, 6
LONGEST_JUMP = 16  # points for which a jump may look like a bend; then it is left to `bends`
BACK = 1 / 3  # within this share of a jump's size, a point is back where it came from
STEPPED = 2.0  # variances by which a step must fit better than a bend
EARLY_STEP = 80.0  # variances that a step among a stream's first points must explain
SPIKE_MARGIN = 1.5  # a spike of a few points is at most this much rarer than one point of its height


@inlined
def measure_swing(state: Floats, tier: int) -> float:
    """Record the newest swing of a tier, which may start a jump. Returns its rarity."""
    values, up, down = (
        at(state, H.RECENT),
        usual_swing(state, tier + 1, 1.0),
        usual_swing(state, tier + 1, -1.0),
    )
    before, after = swings.sides(values, tier, REACH * min(up, down))
    if tier == 0:
        size = recent.entry(values, 0, 0) - before
        note_swing(state, 0, before, size, usual_swing(state, 0, size))
    return note_swing(state, tier + 1, before, after - before, up if after > before else down)


@inlined
def note_swing(state: Floats, window: int, before: float, size: float, usual: float) -> float:
    rarity = abs(size) / usual if size else 0.0
    swings.note(swings.record_of(at(state, H.SWINGS), window, size), abs(size) / state[H.WIDEST])
    if window < swings.SHORT_WINDOWS and rarity > (JUMP if window else LONE_JUMP):
        if not state[H.JUMP_AGE]:
            begin(state, age_of(state, window, before, size), before, size)
        if size * state[H.JUMP_SIZE] > 0 and rarity > state[H.JUMP_RARITY]:
            state[H.JUMP_SIZE], state[H.JUMP_RARITY] = size, rarity
    return rarity


@inlined
def begin(state: Floats, age: int, before: float, size: float) -> None:
    state[H.JUMP_AGE], state[H.JUMP_FROM], state[H.JUMP_SIZE], state[H.JUMP_RARITY] = age, before, size, 0.0


@compiled
def age_of(state: Floats, window: int, before: float, size: float) -> int:
    """A jump began where the points since are nearest to its size, and after the last step."""
    values, total, best, age = at(state, H.RECENT), 0.0, 0.0, 0
    longest = min(max(swings.points_of(window) * 3 // 2, STEP_POINTS + 1), recent.entries(values, 0))
    for back in range(min(longest, int(state[H.SINCE_STEP]) + 1)):
        total += clip((recent.entry(values, 0, back) - before) / size, 0.0, 1.0) - 0.5
        if total > best:
            best, age = total, back + 1
    return age


@compiled
def find_early_step(state: Floats) -> None:
    """A new stream has no usual swing yet, so a step is judged by the scatter on its two sides."""
    values = at(state, H.RECENT)
    count, shape = recent.entries(values, 0), shapes.fit(values, 0)
    age = shape.step_entries
    if min(age, count - age) > STEP_POINTS and shape.flat - shape.step > EARLY_STEP * shapes.variance(
        shape.step, count
    ):
        before = recent.mean(values, 0, age, count)
        begin(state, age, before, recent.mean(values, 0, 0, age) - before)


@compiled
def settle(state: Floats, times: Floats) -> Finding:
    """What the pending jump has turned out to be, if anything yet."""
    values, before = at(state, H.RECENT), state[H.JUMP_FROM]
    age = int(clip(state[H.JUMP_AGE], 1.0, recent.ENTRIES - 1.0))
    is_over = (
        age > 1
        and not (recent.entry(values, 0, 0) - before) / (recent.mean(values, 0, 1, age) - before) > BACK
    )
    is_spike = is_over and age <= LONGEST_SPIKE + 1
    if not is_spike and (is_over or age < STEP_POINTS or may_be_a_bend(state, age)):
        state[H.JUMP_AGE] *= age < LONGEST_JUMP
        return nothing()

    after, rarity = recent.mean(values, 0, int(is_spike), age), state[H.JUMP_RARITY]
    size = after - before
    if is_spike:
        rarity = min(rarity, SPIKE_MARGIN * abs(size) / usual_swing(state, 0, size))
    else:
        recent.close_step(values, age, size)
        conditioner.accept_level(at(state, H.CONDITIONER), after, True)
        expectation.note_change(at(state, H.EXPECTATION), age, size)
        state[H.SINCE_STEP] = 0.0
    if cycles.was_foreseen(at(state, H.CYCLES), after + H.offset_of(state), size):
        rarity = min(rarity, 1.0)
    remember_jump(state, size, not is_spike)
    state[H.JUMP_AGE], state[H.JUMP_RARITY] = 0.0, rarity
    time, evidence = recent.entry(times, 0, age - 1), age * (size / state[H.SIGMA]) ** 2 / 2
    aspect = int(R.SPIKE if is_spike else R.LEVEL)
    return Finding(aspect, float(age), time, before, after, before, after, rarity, evidence)


@inlined
def may_be_a_bend(state: Floats, age: int) -> bool:
    """A slow jump is also seen against a longer past, where a gentle slope shows."""
    return bends.is_bending(state, 0, STEPPED) or (
        age > bends.LEAST_POINTS and bends.is_bending(state, 1, 0.0)
    )
