"""What a channel shows beside the level partition: a spike, a sudden step, a bend or a new spread."""

from math import log
from typing import NamedTuple

from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto import channel as H
from streaming_core.models.auto import conditioner, expectation, recent, spread, swings
from streaming_core.models.auto.averages import clip

NOTHING = -1
LEAST_SPREAD = log(1.55)  # the usual change of spread, at least, so that three times the noise is major
NEWS = 1.2  # the least rarity: noise that comes and goes is not told each time
GRAIN = 0.3  # of a step of rounding: a calm below that is only a pause in sparse counts
MOST_SPREAD = 1000.0  # as a ratio: a stuck sensor's would be infinite


class Finding(NamedTuple):
    """In the units of cells."""

    aspect: int
    age: float  # points since it began, the newest among them
    time: float
    old: float  # the level, slope or spread
    new: float
    before: float  # the level
    after: float
    rarity: float
    evidence: float


@inlined
def nothing() -> Finding:
    return Finding(int(NOTHING), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def find_spread(state: Floats, time: float) -> Finding:
    """A point's distance is to the nearer of the two before it, so a step or a spike counts only once."""
    values, scale = at(state, H.RECENT), state[H.SCALE]
    if (
        state[H.JUMP_AGE] > 1
        or not expectation.knows_noise(at(state, H.EXPECTATION))
        or recent.entries(values, 0) < 3
    ):
        return nothing()
    value = recent.entry(values, 0, 0)
    step = abs(value - recent.entry(values, 0, 1)) / scale
    distance = min(step, abs(value - recent.entry(values, 0, 2)) / scale)
    least = max(state[H.QUANTUM], state[H.DOUBT]), state[H.CONDITIONER + conditioner.PENALTY]
    passed = spread.learn(at(state, H.SPREAD), value, distance, step * step / 2, time, *least)
    return nothing() if passed == spread.TESTS else new_spread(state, passed)


@compiled
def new_spread(state: Floats, passed: int) -> Finding:
    own, record = at(state, H.SPREAD), swings.spread_record(at(state, H.SWINGS))
    test, scale = spread.test_at(own, passed), state[H.SCALE]
    age, time, evidence = test[spread.RUN], test[spread.RUN_TIME], spread.evidence(test)
    before, after = test[spread.MEAN_BEFORE], test[spread.RUN_TOTAL] / age
    old, new = spread.conclude(own, passed)
    if not (old > new if passed == spread.NARROWER else new > old):
        return nothing()
    seen = max(new, min(old, GRAIN * state[H.QUANTUM]))
    size = abs(log(clip(seen / old, 1 / MOST_SPREAD, MOST_SPREAD)))
    # Changes of spread are few, so a rare one must dwarf even the largest so far.
    rarity = size / max(record[swings.SIZES], record[swings.CURRENT], LEAST_SPREAD)
    swings.note(record, size)
    # A calm is held to the usual change instead, so that the end of a rare one is told.
    if (rarity if new > old else size / max(record[swings.USUAL], LEAST_SPREAD)) < NEWS:
        return nothing()
    return Finding(int(R.SPREAD), age, time, old * scale, new * scale, before, after, rarity, evidence)
