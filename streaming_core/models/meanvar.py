"""Values whose mean and variance both belong to the block: g = -(m/2) ln(variance), for m cells.

Equal values would have no variance and infinite fitness. So a value that repeats the one before
adds the variance of rounding, q²/12, where q is the smallest step seen so far. Data without repeats
meets the formula exactly, in any units.
"""

from math import inf, log, nan, sqrt

from streaming_core.arrays import F64
from streaming_core.kernel import means
from streaming_core.kernel import report as R
from streaming_core.kernel.dual import dual_test
from streaming_core.kernel.jit import inlined
from streaming_core.kernel.means import ANCHOR, REST, WEIGHT
from streaming_core.kernel.model import CHANNELS, FIT, POSITIVE, VALUE, Floats, Model
from streaming_core.results import Level
from streaming_core.units import SMALLEST

SQUARES = means.WIDTH + 1
PREVIOUS, SMALLEST_STEP = CHANNELS + 1, CHANNELS + 2
CALM_BY_CHANCE = 2  # cells on the wider side of a change that may look like those on the other


@inlined
def fitness(cells: float, squares: float) -> float:
    return -0.5 * cells * log(max(squares / cells, 1e-100))


def cell(out: Floats, point: Floats, memory: Floats) -> float:
    step, memory[PREVIOUS] = abs(point[VALUE] - memory[PREVIOUS]), point[VALUE]
    if 0 < step < memory[SMALLEST_STEP]:
        memory[SMALLEST_STEP] = step
    rounding = max(memory[SMALLEST_STEP], SMALLEST) if memory[SMALLEST_STEP] < inf else SMALLEST
    means.start(out, point[VALUE], 1.0)
    out[SQUARES] = rounding * rounding / 12 if step == 0 else 0.0
    out[FIT] = fitness(1.0, out[SQUARES])
    return 0.0


def join(out: Floats, a: Floats, b: Floats, memory: Floats) -> None:
    out[SQUARES] = a[SQUARES] + b[SQUARES] + means.pool(out, a, b)
    out[FIT] = fitness(out[WEIGHT], out[SQUARES])


@inlined
def excess(own: Floats, older: Floats, share: float, memory: Floats) -> float:
    cells = own[WEIGHT] - share * older[WEIGHT]
    squares = own[SQUARES] - share * older[SQUARES] - 2 * means.excess_one(own, older, share)
    if not squares > 1e-9 * own[SQUARES]:
        return inf
    return fitness(cells, squares) - own[FIT] + share * older[FIT]


def beaten(own: Floats, lead: float, older: Floats, older_lead: float, memory: Floats) -> bool:
    most = min(own[WEIGHT] / older[WEIGHT], own[SQUARES] / older[SQUARES])
    return own[SQUARES] > 0 and dual_test(excess, own, lead, older, older_lead, most, memory)


@inlined
def loss_from_moving(block: Floats, distance: float) -> float:
    """The fitness that a block loses if its mean is fixed this far from where it is."""
    return block[FIT] - fitness(block[WEIGHT], block[SQUARES] + block[WEIGHT] * distance * distance)


def explain(report: Floats, before: Floats, after: Floats, memory: Floats) -> None:
    """It is a change of spread if one mean would suit both blocks better than one spread would."""
    spreads, gap = R.spreads_of(report, 1), means.gap(before, after)
    spreads[0], spreads[1] = sqrt(before[SQUARES] / before[WEIGHT]), sqrt(after[SQUARES] / after[WEIGHT])
    pooled = fitness(before[WEIGHT] + after[WEIGHT], before[SQUARES] + after[SQUARES])
    report[R.ASPECT] = R.LEVEL
    if min(loss_from_moving(before, gap), loss_from_moving(after, gap)) < before[FIT] + after[FIT] - pooled:
        report[R.ASPECT], report[R.UP] = R.SPREAD, spreads[1] >= spreads[0]
        reach = R.plausible_reach(report[R.EVIDENCE], before[WEIGHT], after[WEIGHT])
        R.set_range(report, reach + CALM_BY_CHANCE)


def describe(summary: list[float], memory: F64, start: float, end: float) -> tuple[Level, dict[str, Level]]:
    mean = summary[ANCHOR] + summary[REST]
    return mean, {"mean": mean, "sigma": sqrt(summary[SQUARES] / summary[WEIGHT])}


MODEL = Model(
    name="meanvar",
    width=means.WIDTH + 1,
    cell=cell,
    join=join,
    levels=means.levels,
    describe=describe,
    beaten=beaten,
    memory=lambda settings, channels, penalty: [nan, inf],
    floors=(POSITIVE, -inf, -inf, 0.0),
    explain=explain,
    least_size=2,
)
