"""A move's size as a multiple of the swing that its channel usually makes over as many points."""

from math import sqrt

from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto import channel as H
from streaming_core.models.auto import conditioner, holds, swings

CHANCE_SWING = 2.2  # standard deviations that noise reaches, whatever the record says
# A short record has missed the larger swings. It counts double at an age of YOUTH points and
# YOUTH_WINDOWS of the window's length.
YOUTH, YOUTH_WINDOWS = 16.0, 10.0
REPEAT = 0.7  # of the last jump: for a while a swing is usual at that size, as it is the same trouble
COARSE_SHARE = 0.53  # of the usual, for one point that stands for an hour or more
REBOUND = 0.5  # of a step: what its overshoot may undo
STEP_MEMORY = 20.0  # points over which the last step fades
PEAK_MEMORY = 1 / 14  # the same for single points, as a share of the record's span: a day
FADED = 1e-200


@compiled
def usual_swing(state: Floats, window: int, sign: float) -> float:
    """At this part of the cycle. It is at least what noise or one step of rounding would make."""
    own, points, down = at(state, H.SWINGS), swings.points_of(window), int(sign < 0)
    recorded = swings.record_of(own, window, sign)[swings.USUAL] * state[H.WIDEST]
    sigma = state[H.SIGMA] if recorded or not window else sqrt(state[H.LONG_RUN])
    youth = 1 + (YOUTH + YOUTH_WINDOWS * points) / (own[swings.AGE] + 1)
    averaged = 1 / sqrt(points)
    usual = youth * max(recorded, CHANCE_SWING * averaged * sigma)
    if window < swings.SHORT_WINDOWS:
        usual = max(usual, REPEAT * state[(H.LAST_STEPS if window else H.LAST_PEAKS) + down])
    if not window and own[swings.IS_COARSE]:
        usual *= COARSE_SHARE
    # On a line that has never moved, rounding cannot average out.
    has_moved = swings.record_of(own, 0, 1.0)[swings.SIZES] > 0
    rounding = state[H.QUANTUM] * (averaged if has_moved else averaged * averaged)
    return max(
        usual, rounding, state[H.DOUBT], holds.usual_step(at(state, H.CONDITIONER + conditioner.HOLDS))
    )


@compiled
def rarity_of(state: Floats, size: float, points: float) -> float:
    place = swings.window_at(max(points, 1.0))
    window = min(int(place), swings.WINDOWS - 2)
    shorter, longer = usual_swing(state, window, size), usual_swing(state, window + 1, size)
    return float(abs(size) / (shorter * (longer / shorter) ** (place - window))) if shorter > 0 else 0.0


@inlined
def remember_jump(state: Floats, size: float, is_step: bool) -> None:
    down = int(size < 0)
    state[H.LAST_PEAKS + down] = max(state[H.LAST_PEAKS + down], abs(size))
    if is_step:
        state[H.LAST_STEPS + down], state[H.LAST_STEPS + 1 - down] = abs(size), REBOUND * abs(size)


@inlined
def count_point(state: Floats, spacing: float) -> None:
    swings.count_point(at(state, H.SWINGS), spacing)
    state[H.SINCE_STEP] += 1
    for down in range(2):
        fade(state, H.LAST_PEAKS + down, PEAK_MEMORY * swings.span_for(spacing))
        fade(state, H.LAST_STEPS + down, STEP_MEMORY)


@inlined
def fade(state: Floats, slot: int, points: float) -> None:
    state[slot] = state[slot] * (1 - 1 / points) if state[slot] > FADED else 0.0
