"""Values with known noise around a straight line in time: g = -½ Σ(residual/σ)²."""

from math import isnan, nan

from streaming_core.arrays import F64
from streaming_core.kernel import means
from streaming_core.kernel import report as R
from streaming_core.kernel.dual import dual_test
from streaming_core.kernel.jit import at, inlined
from streaming_core.kernel.means import WEIGHT
from streaming_core.kernel.model import FINE, FIT, TIME, VALUE, Floats, Model
from streaming_core.models import gaussian
from streaming_core.models.shared import lines
from streaming_core.models.shared.lines import CENTRE, SLOPE, SPREAD
from streaming_core.results import Level

FIRST_TIME = gaussian.USUAL_WEIGHT + 1  # in the memory; summaries count time from it
PLAIN_STEP = 5.0**2  # a jump of this many variances is a step, whatever the slope did
CROOKED = 2.0**2  # cells that scatter around their line by more variances than this are not on one
PLAUSIBLE_LOSS = 4.0  # nats; a place that costs more is outside `index_range`
LEAST_CELLS = 3


def cell(out: Floats, point: Floats, memory: Floats) -> float:
    if isnan(memory[FIRST_TIME]):
        memory[FIRST_TIME] = point[TIME]
    out[FIT], time = 0.0, (point[TIME] - memory[FIRST_TIME]) + point[FINE]
    lines.start(out, point[VALUE], gaussian.weight_of(point[VALUE + 1], memory), time)
    return 0.0


def join(out: Floats, a: Floats, b: Floats, memory: Floats) -> None:
    out[FIT] = a[FIT] + b[FIT] - 0.5 * lines.pool(out, a, b)[0]


def beaten(own: Floats, lead: float, older: Floats, older_lead: float, memory: Floats) -> bool:
    return dual_test(lines.excess, own, lead, older, older_lead, lines.most_share(own, older), memory)


@inlined
def line_at(block: Floats, time: float) -> tuple[float, float]:
    """The line's value at a time, and the variance of that."""
    run = time - block[CENTRE]
    variance = 1 / block[WEIGHT] + (run * run / block[SPREAD] if block[SPREAD] > 0 else 0.0)
    return means.mean(block) + block[SLOPE] * run, variance


@inlined
def hides_a_step(before: Floats, after: Floats, cells_before: float, cells_after: float) -> bool:
    """A step less than LEAST_CELLS old shares a block with earlier cells, where it passes for a slope."""
    usual = max(-2 * before[FIT] / max(cells_before - 2, 1.0), 1.0)  # sigma may have been understated
    return cells_after < 2 * LEAST_CELLS and -2 * after[FIT] > CROOKED * usual * (cells_after - 2)


def explain(report: Floats, before: Floats, after: Floats, memory: Floats) -> None:
    """The levels are those of the two lines at the change. It is a trend if they meet near there."""
    levels, slopes = at(report, R.LEVELS), R.slopes_of(report, 1)
    cells_before, cells_after = report[R.CELLS_BEFORE], report[R.CELLS_AFTER]
    time = min(max(report[R.SPLIT_TIME] - memory[FIRST_TIME], before[CENTRE]), after[CENTRE])
    (levels[0], variance_before), (levels[1], variance_after) = line_at(before, time), line_at(after, time)
    slopes[0], slopes[1], reach = before[SLOPE], after[SLOPE], 0.0
    if hides_a_step(before, after, cells_before, cells_after):
        slopes[1], reach = slopes[0], cells_after - 1
        levels[1] = means.mean(after) - slopes[0] * (after[CENTRE] - time)

    jump, turn = levels[1] - levels[0], slopes[1] - slopes[0]
    turn_a_cell = abs(turn) * (after[CENTRE] - before[CENTRE]) * 2 / (cells_before + cells_after)
    weight_a_cell = (before[WEIGHT] + after[WEIGHT]) / (cells_before + cells_after)
    # The split is placed only to the nearest cell, so lines that cross within one have no jump.
    jump_score = max(abs(jump) - turn_a_cell, 0.0) ** 2 / (variance_before + variance_after)
    if jump_score < min(turn * turn / (1 / before[SPREAD] + 1 / after[SPREAD]), PLAIN_STEP):
        report[R.ASPECT], report[R.UP] = R.TREND, turn >= 0
        # Placing a turn d cells from where the lines cross costs weight · turn² · d³/6 of fitness.
        unclear = (6 * PLAUSIBLE_LOSS / (weight_a_cell * turn_a_cell**2)) ** (1 / 3)
        reach = min(cells_before + cells_after, (abs(jump) / turn_a_cell + unclear) // 1 + 1)
    else:
        report[R.ASPECT], report[R.UP] = R.LEVEL, jump >= 0
        reach = max(reach, R.reach_for(weight_a_cell * jump * jump))
    R.set_range(report, reach)


def describe(summary: list[float], memory: F64, start: float, end: float) -> tuple[Level, dict[str, Level]]:
    origin = float(memory[FIRST_TIME])
    first, last = lines.ends(summary, start - origin, end - origin)
    parameters: dict[str, Level] = {"slope": summary[SLOPE], "start_level": first, "end_level": last}
    return means.level_of(summary, memory), parameters


MODEL = Model(
    name="linear",
    width=lines.WIDTH,
    cell=cell,
    join=join,
    levels=means.levels,
    describe=describe,
    beaten=beaten,
    explain=explain,
    memory=lambda settings, channels, penalty: [*gaussian.memory(settings, channels, penalty), nan],
    settings=("sigma",),
    column="sigma",
    least_size=LEAST_CELLS,
)
