"""Summaries of weighted values around their mean, in one channel or several.

A mean is kept as an anchor, which is one of the values, plus a small remainder. Joins work on
differences alone, so no offset or length of run makes them cancel.
"""

from math import inf

from streaming_core.arrays import F64
from streaming_core.kernel.dual import dual_test
from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import CHANNELS, FIT, Floats
from streaming_core.results import Level

WEIGHT, ANCHOR, REST = 1, 2, 3  # for the first channel; each further one is WIDTH on
WIDTH = 3
CARRIED = 1 + WIDTH  # with one channel, where any floats start that are only averaged along


@inlined
def start(out: Floats, value: float, weight: float) -> None:
    out[WEIGHT], out[ANCHOR], out[REST] = weight, value, 0.0


@inlined
def mean(summary: Floats) -> float:
    return summary[ANCHOR] + summary[REST]


@inlined
def gap(a: Floats, b: Floats) -> float:
    """From a's mean to b's."""
    return (b[ANCHOR] - a[ANCHOR]) + (b[REST] - a[REST])


@inlined
def pool(out: Floats, a: Floats, b: Floats) -> float:
    """Pool one channel. Returns what that adds to the weighted sum of squares."""
    heavy, light = (a, b) if a[WEIGHT] >= b[WEIGHT] else (b, a)
    weight, distance = a[WEIGHT] + b[WEIGHT], gap(heavy, light)
    pull = light[WEIGHT] / weight * distance
    squares = heavy[WEIGHT] * pull * distance
    out[WEIGHT], out[ANCHOR], out[REST] = weight, heavy[ANCHOR], heavy[REST] + pull
    return squares


@inlined
def carried(a: Floats, of_a: float, b: Floats, of_b: float) -> float:
    """The mean of a float of each of two summaries, by their weights."""
    share = b[WEIGHT] / (a[WEIGHT] + b[WEIGHT])
    return of_a + (of_b - of_a) * share if share < 0.5 else of_b + (of_a - of_b) * (1 - share)


@inlined
def join_one(out: Floats, a: Floats, b: Floats) -> None:
    out[FIT] = a[FIT] + b[FIT] - 0.5 * pool(out, a, b)


def join(out: Floats, a: Floats, b: Floats, memory: Floats) -> None:
    fit = a[FIT] + b[FIT]
    for shift in range(0, WIDTH * int(memory[CHANNELS]), WIDTH):
        fit -= 0.5 * pool(at(out, shift), at(a, shift), at(b, shift))
    out[FIT] = fit


@inlined
def excess_one(own: Floats, older: Floats, share: float) -> float:
    removed = share * older[WEIGHT]
    if removed >= own[WEIGHT]:
        return inf
    return 0.5 * own[WEIGHT] * (removed / (own[WEIGHT] - removed)) * gap(own, older) ** 2


@inlined
def excess(own: Floats, older: Floats, share: float, memory: Floats) -> float:
    total = 0.0
    for shift in range(0, WIDTH * int(memory[CHANNELS]), WIDTH):
        total += excess_one(at(own, shift), at(older, shift), share)
    return total


def beaten(own: Floats, lead: float, older: Floats, older_lead: float, memory: Floats) -> bool:
    return dual_test(excess, own, lead, older, older_lead, own[WEIGHT] / older[WEIGHT], memory)


@inlined
def strongest(before: Floats, after: Floats, memory: Floats) -> int:
    """The channel with the most evidence for a change between two blocks."""
    found, most = 0, -1.0
    for channel in range(int(memory[CHANNELS])):
        a, b = at(before, WIDTH * channel), at(after, WIDTH * channel)
        evidence = gap(a, b) ** 2 / (1 / a[WEIGHT] + 1 / b[WEIGHT])
        if evidence > most:
            found, most = channel, evidence
    return found


@compiled
def levels(out: Floats, before: Floats, after: Floats, memory: Floats) -> int:
    channels = int(memory[CHANNELS])
    for channel in range(channels):
        out[channel] = mean(at(before, WIDTH * channel))
        out[channels + channel] = mean(at(after, WIDTH * channel))
    return strongest(before, after, memory)


def level_of(summary: list[float], memory: F64, width: int = WIDTH) -> Level:
    if memory[CHANNELS] == 1:
        return summary[ANCHOR] + summary[REST]
    return [summary[ANCHOR + shift] + summary[REST + shift] for shift in range(0, len(summary) - 1, width)]


def describe(summary: list[float], memory: F64, start: float, end: float) -> tuple[Level, dict[str, Level]]:
    level = level_of(summary, memory)
    return level, {"mean": level}
