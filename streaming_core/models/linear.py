"""Values with known noise around a straight line in time: g = -½ Σ(residual/σ)²."""

from math import isnan, nan

from streaming_core.arrays import F64
from streaming_core.kernel import means
from streaming_core.kernel.dual import dual_test
from streaming_core.kernel.model import FINE, FIT, TIME, VALUE, Floats, Model
from streaming_core.models import gaussian
from streaming_core.models.shared import lines
from streaming_core.results import Level

FIRST_TIME = gaussian.USUAL_WEIGHT + 1  # in the memory; summaries count time from it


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
    memory=lambda settings, channels, penalty: [*gaussian.memory(settings, channels, penalty), nan],
    settings=("sigma",),
    column="sigma",
    least_size=3,
)
