"""Values with known noise around a straight line in time: g = -½ Σ(residual/σ)²."""

from math import isnan, nan

from streaming_core.arrays import F64
from streaming_core.kernel import means
from streaming_core.kernel import report as R
from streaming_core.kernel.dual import dual_test
from streaming_core.kernel.jit import inlined
from streaming_core.kernel.model import FINE, FIT, TIME, VALUE, Floats, Model
from streaming_core.models import gaussian
from streaming_core.models.shared import lines
from streaming_core.results import Level

FIRST_TIME = gaussian.USUAL_WEIGHT + 1  # in the memory; summaries count time from it
PLAIN_STEP = 5.0**2  # a jump of this many variances is a step, whatever the slope did
PLAUSIBLE_LOSS = 3.0  # nats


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
    run = time - block[lines.CENTRE]
    variance = 1 / block[means.WEIGHT] + (run * run / block[lines.SPREAD] if block[lines.SPREAD] > 0 else 0.0)
    return means.mean(block) + block[lines.SLOPE] * run, variance


def explain(report: Floats, before: Floats, after: Floats, memory: Floats) -> None:
    """The levels are those of the two lines at the change. It is a trend if they meet near there."""
    time = min(max(report[R.SPLIT_TIME] - memory[FIRST_TIME], before[lines.CENTRE]), after[lines.CENTRE])
    report[R.LEVELS], variance_before = line_at(before, time)
    report[R.LEVELS + 1], variance_after = line_at(after, time)
    slopes = R.slopes_of(report, 1)
    slopes[0], slopes[1] = before[lines.SLOPE], after[lines.SLOPE]
    jump, turn = report[R.LEVELS + 1] - report[R.LEVELS], slopes[1] - slopes[0]
    turn_score = turn * turn / (1 / before[lines.SPREAD] + 1 / after[lines.SPREAD])
    # The split is placed only to the nearest cell, so lines that cross within one have no jump.
    gap = (after[lines.CENTRE] - before[lines.CENTRE]) * 2 / (report[R.CELLS_BEFORE] + report[R.CELLS_AFTER])
    jump_score = max(abs(jump) - abs(turn) * gap, 0.0) ** 2 / (variance_before + variance_after)
    is_trend = jump_score < min(turn_score, PLAIN_STEP)
    report[R.ASPECT], report[R.UP] = R.TREND if is_trend else R.LEVEL, (turn if is_trend else jump) >= 0
    if is_trend:
        # Within the reach the lines are too close to tell apart: d cells of it cost turn²·d³/6 of fitness.
        weight = after[means.WEIGHT] / report[R.CELLS_AFTER]
        reach = (6 * PLAUSIBLE_LOSS / (weight * (turn * gap) ** 2)) ** (1 / 3) + abs(jump / (turn * gap))
        R.set_range(report, reach // 1 + 1 if reach < 1e15 else 1e15)
    else:
        weight = (before[means.WEIGHT] + after[means.WEIGHT]) / (
            report[R.CELLS_BEFORE] + report[R.CELLS_AFTER]
        )
        R.set_range(report, R.reach_for(weight * jump * jump))


def describe(summary: list[float], memory: F64, start: float, end: float) -> tuple[Level, dict[str, Level]]:
    origin = float(memory[FIRST_TIME])
    first, last = lines.ends(summary, start - origin, end - origin)
    parameters: dict[str, Level] = {"slope": summary[lines.SLOPE], "start_level": first, "end_level": last}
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
    least_size=3,
)
