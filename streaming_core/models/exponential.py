"""Event times at a rate r·exp(a·t): g is the greatest Poisson log-likelihood.

For N events in a time T, with c = a·T/2 and the events' mean place y from -1 to 1 in the block,

    g = N ln(N/T) - N + N (c·y - ln(sinh(c)/c)),    greatest where coth(c) - 1/c = y.
"""

from math import copysign, exp, expm1, log, nan

from streaming_core.arrays import F64
from streaming_core.kernel import report as R
from streaming_core.kernel.jit import compiled, inlined
from streaming_core.kernel.model import FIT, POSITIVE, Floats, Model
from streaming_core.models.shared import arrivals, rates
from streaming_core.results import Level

COUNT, DURATION, MOMENT = 1, 2, 3  # MOMENT sums the events' times since the block's start
BLURRED = 2  # a block that may grow can take in cells from across a step, which widens `index_range`
STEEPEST = 25.0  # bounds c, or events bunched at a block's very end would have infinite fitness


@compiled
def steepness(place: float) -> float:
    """The best c, by Newton's method from a rational first guess."""
    y = abs(place)
    if y >= 1 - 1 / STEEPEST:
        return copysign(STEEPEST, place)
    if y < 0.05:
        return place * (3 + y * y * (9 / 5 + y * y * (297 / 175 + y * y * 1539 / 875)))
    c = y * (3 - y * y) / (1 - y * y)
    for _ in range(2):
        coth = 2 / (1 - exp(-2 * c)) - 1
        c -= (coth - 1 / c - y) / (1 - coth * coth + 1 / (c * c))
    return copysign(c, place)


@inlined
def fill(out: Floats, count: float, duration: float, moment: float) -> None:
    out[FIT], out[COUNT], out[DURATION], out[MOMENT] = 0.0, count, duration, moment
    if count > 0:
        place = 2 * moment / (count * duration) - 1
        c = steepness(place)
        grown = exp(c)
        spread = (
            log((grown - 1 / grown) / (2 * c))
            if abs(c) > 0.03
            else c * c * (1 / 6 - c * c * (1 / 180 - c * c / 2835))
        )
        out[FIT] = rates.count_fitness(count, duration) + count * (c * place - spread - 1)


def cell(out: Floats, point: Floats, memory: Floats) -> float:
    count, width = arrivals.closed_cell(point, memory)
    if not width:
        return nan
    fill(out, count, width, count * width)
    return 0.0


def join(out: Floats, a: Floats, b: Floats, memory: Floats) -> None:
    fill(out, a[COUNT] + b[COUNT], a[DURATION] + b[DURATION], a[MOMENT] + b[MOMENT] + b[COUNT] * a[DURATION])


def explain(report: Floats, before: Floats, after: Floats, memory: Floats) -> None:
    reach = R.plausible_reach(report[R.EVIDENCE], report[R.CELLS_BEFORE], report[R.CELLS_AFTER])
    R.set_range(report, BLURRED * reach)


def describe(summary: list[float], memory: F64, start: float, end: float) -> tuple[Level, dict[str, Level]]:
    _, count, duration, moment = summary
    rate = count / duration
    swing = 2 * steepness(2 * moment / (count * duration) - 1) if count * duration else 0.0
    first = rate * swing / expm1(swing) if swing else rate
    return rate, {
        "rate": rate,
        "growth": swing / duration,
        "start_level": first,
        "end_level": first * exp(swing),
    }


MODEL = Model(
    name="exponential",
    width=3,
    cell=cell,
    join=join,
    levels=rates.levels_of_totals,
    describe=describe,
    explain=explain,
    memory=arrivals.memory,
    is_sound=arrivals.is_sound,
    floors=(0.0, POSITIVE),
    least_size=2,
    counted=True,
    times_alone=True,
)
