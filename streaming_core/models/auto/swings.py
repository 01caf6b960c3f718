"""The largest swing that a channel usually makes, up and down, over 1, 3, 12, 48 and 192 points.

A *swing* is the distance of the latest values from those just before. The usual one is not the very
largest of the last two weeks but one a few places down, so that old incidents do not hide new ones.
"""

from math import log2

from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto import recent
from streaming_core.models.auto.averages import clip, middle
from streaming_core.models.auto.clock import WEEK

LATEST, BEFORE = 3, 8  # entries of a tier that are compared
WINDOWS = 5  # a point alone, and then the latest entries of each tier
SHORT_WINDOWS = 3  # those that can make a jump; longer swings are left to the partition
PEAKS = 6  # the largest swings that a record keeps, largest first
# A record's CURRENT is the largest swing of the stretch of points that is still open.
CURRENT, USUAL, SIZES = range(3)
AGES = SIZES + PEAKS
RECORD_SIZE = AGES + PEAKS
OF_SPREAD = 2 * WINDOWS  # the record after those up and down of each window
AGE, STRETCH_FROM, IS_COARSE, RECORDS = range(4)
SIZE = RECORDS + (OF_SPREAD + 1) * RECORD_SIZE

SPAN = 2 * WEEK
LEAST_SPAN, MOST_SPAN = 300.0, 40_000.0  # in points
COARSE = 2700.0  # seconds: one point of such a stream is already a long time
STRETCHES = 56.0  # in a span: six hours. Swings closer together than one count as one.
YOUNG_STRETCHES, LEAST_STRETCH = 12.0, 6.0  # in the life of a young stream; in points
FIRST_RANK, LAST_RANK = 2.0, 5.0  # of the usual swing among the peaks, as the span fills


@inlined
def points_of(window: int) -> int:
    return LATEST * recent.points_in(window - 1) if window else 1


@inlined
def record_of(state: Floats, window: int, sign: float) -> Floats:
    return at(state, RECORDS + (2 * window + (sign < 0)) * RECORD_SIZE)


@inlined
def spread_record(state: Floats) -> Floats:
    return at(state, RECORDS + OF_SPREAD * RECORD_SIZE)


@inlined
def note(record: Floats, size: float) -> None:
    record[CURRENT] = max(record[CURRENT], size)


@inlined
def window_at(points: float) -> float:
    """A window's number, with a fraction for lengths between two."""
    return log2(points) / log2(LATEST) if points < LATEST else min(1 + log2(points / LATEST) / 2, WINDOWS - 1)


@inlined
def sides(values: Floats, tier: int, reach: float) -> tuple[float, float]:
    """The level before a tier's latest entries, and theirs. Each is a mean within `reach` of a median."""
    a, b, c = recent.entry(values, tier, 0), recent.entry(values, tier, 1), recent.entry(values, tier, 2)
    centre = middle(a, b, c)
    after = centre + (clip(a - centre, -reach, reach) + clip(b - centre, -reach, reach)) / LATEST
    after += clip(c - centre, -reach, reach) / LATEST
    count = min(recent.entries(values, tier) - LATEST, BEFORE)
    a, b, c = recent.entry(values, tier, 3), recent.entry(values, tier, 4), recent.entry(values, tier, 5)
    if count >= 5:  # the median of five
        d, e = recent.entry(values, tier, 6), recent.entry(values, tier, 7)
        a, b = max(min(a, b), min(d, e)), min(max(a, b), max(d, e))
    centre, total = middle(a, b, c), 0.0
    for back in range(LATEST, LATEST + count):
        total += clip(recent.entry(values, tier, back) - centre, -reach, reach)
    return centre + total / count, after


@inlined
def span_for(spacing: float) -> float:
    return clip(SPAN / spacing, LEAST_SPAN, MOST_SPAN)


@inlined
def count_point(state: Floats, spacing: float) -> None:
    state[AGE] += 1
    span, state[IS_COARSE] = span_for(spacing), spacing > COARSE
    stretch = max(min(span / STRETCHES, state[AGE] / YOUNG_STRETCHES), LEAST_STRETCH)
    if state[AGE] - state[STRETCH_FROM] >= stretch:
        rank = FIRST_RANK + (LAST_RANK - FIRST_RANK) * min(state[AGE] / span, 1.0)
        for place in range(OF_SPREAD + 1):
            apart = max(stretch, points_of(place // 2 % WINDOWS))
            close_stretch(at(state, RECORDS + place * RECORD_SIZE), state[AGE], span, apart, rank)
        state[STRETCH_FROM] = state[AGE]


@compiled
def close_stretch(record: Floats, now: float, span: float, apart: float, rank: float) -> None:
    sizes, ages = at(record, SIZES), at(record, AGES)
    size, age, record[CURRENT] = record[CURRENT], now, 0.0
    for place in range(PEAKS):
        if size > sizes[place]:
            sizes[place], ages[place], size, age = size, age, sizes[place], ages[place]
    kept = 0
    for place in range(PEAKS):
        size, age, sizes[place] = sizes[place], ages[place], 0.0
        is_apart = now - age < span
        for larger in range(kept):
            is_apart &= abs(age - ages[larger]) >= apart - 1
        if is_apart:
            sizes[kept], ages[kept], kept = size, age, kept + 1
    place = int(clip(rank, 1.0, PEAKS - 1.0)) - 1
    record[USUAL] = sizes[place] + (sizes[place + 1] - sizes[place]) * (rank - 1 - place)
