"""`auto` on what is left of each point once the usual cycle is taken out.

A cell's summary carries the cycle's mean beside its own, so that levels come out in the user's units.
"""

from streaming_core.arrays import F64
from streaming_core.kernel import means
from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, inlined
from streaming_core.kernel.means import ANCHOR, REST, WEIGHT
from streaming_core.kernel.model import EXPECTED, FIT, TIME, VALUE, Floats, Model, ModelSettings
from streaming_core.models.auto import conditioner, cycle, drift
from streaming_core.results import Level

USUAL = means.WIDTH + 1  # in a summary
CONDITIONER = drift.end_for(USUAL + 1)  # in the memory
CYCLE = CONDITIONER + conditioner.SIZE


def memory(settings: ModelSettings, channels: int, penalty: float) -> list[float]:
    assert settings.season is not None
    return [*[0.0] * (CONDITIONER - 1), *conditioner.new_state(penalty), *cycle.new_state(settings.season)]


def cell(out: Floats, point: Floats, memory: Floats) -> float:
    state, value = at(memory, CONDITIONER), point[VALUE]
    known, usual, spread = cycle.learn(at(memory, CYCLE), point[TIME], value)
    out[FIT], out[USUAL] = 0.0, usual
    if known:
        point[EXPECTED] = usual + cycle.mean_level(at(memory, CYCLE))
        rest, weight = conditioner.condition(
            state, value - usual, max(spread, 1e-9 * (abs(value) + abs(usual)))
        )
        means.start(out, rest, weight)
    else:  # nothing to judge it by, so the cell takes no side
        out[USUAL] = value - conditioner.in_user_units(state, 0.0)
        means.start(out, 0.0, conditioner.WEIGHTLESS)
    return 0.0


def join(out: Floats, a: Floats, b: Floats, memory: Floats) -> None:
    total = a[WEIGHT] + b[WEIGHT]
    out[USUAL] = a[USUAL] * (a[WEIGHT] / total) + b[USUAL] * (b[WEIGHT] / total)
    means.join_one(out, a, b)


@inlined
def with_cycle(adjusted: float, usual: float) -> float:
    """In an outage the two cancel, but for rounding."""
    return adjusted + usual if abs(adjusted + usual) > 1e-12 * abs(usual) else 0.0


def levels(out: Floats, before: Floats, after: Floats, memory: Floats) -> int:
    """Both at the later block's part of the cycle: what would have been usual there, and what came."""
    out[0] = with_cycle(conditioner.in_user_units(at(memory, CONDITIONER), means.mean(before)), after[USUAL])
    out[1] = with_cycle(conditioner.in_user_units(at(memory, CONDITIONER), means.mean(after)), after[USUAL])
    return 0


def explain(report: Floats, before: Floats, after: Floats, memory: Floats) -> None:
    report[R.CYCLE] = cycle.kind_of(at(memory, CYCLE))


def describe(summary: list[float], memory: F64, start: float, end: float) -> tuple[Level, dict[str, Level]]:
    adjusted = float(conditioner.in_user_units(memory[CONDITIONER:], summary[ANCHOR] + summary[REST]))
    level = with_cycle(adjusted, summary[USUAL])
    return level, {"mean": level, "adjusted_mean": adjusted}


MODEL = Model(
    name="auto",
    width=means.WIDTH + 1,
    cell=cell,
    join=join,
    levels=levels,
    describe=describe,
    one_mean=True,
    explain=explain,
    judge=drift.judge,
    upgrades=(drift.move_into_memory,),
    bulk=lambda settings, channels: cycle.slots_for(settings.season) * cycle.SLOT_SIZE,
    is_sound=lambda memory, fresh: cycle.is_sound(memory[CYCLE:], fresh[CYCLE:]),
    cycle=lambda memory: cycle.described(memory[CYCLE:]),
    memory=memory,
    settings=("season",),
)
