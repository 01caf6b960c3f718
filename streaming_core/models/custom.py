"""A fitness of the user's own, in plain NumPy, on the same recurrence as the built-in models."""

from math import inf
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from streaming_core.arrays import F64
from streaming_core.errors import InputError
from streaming_core.kernel.model import CHANNELS, FIT, VALUE, Floats, Model
from streaming_core.results import Level

# After the fitness, a summary holds sums: of ones, of the values, and of the user's statistics.
CELLS, TOTAL, STATISTICS = 1, 2, 3
SUMS = CHANNELS + 1  # in the memory: how many


@runtime_checkable
class Fitness(Protocol):
    """Any block fitness that follows from sums over the block's cells."""

    def statistics(self, values: F64, times: F64) -> ArrayLike:
        """A row of statistics for each point, from that point alone."""

    def fitness(self, sums: F64) -> ArrayLike:
        """The fitness of many blocks, given a row of summed statistics for each."""


def cell(out: Floats, point: Floats, memory: Floats) -> float:
    out[FIT] = 0.0
    for i in range(int(memory[SUMS])):
        out[CELLS + i] = point[VALUE + 2 * i]
    return 0.0


def join(out: Floats, a: Floats, b: Floats, memory: Floats) -> None:
    for i in range(CELLS, CELLS + int(memory[SUMS])):
        out[i] = a[i] + b[i]


def levels(out: Floats, before: Floats, after: Floats, memory: Floats) -> int:
    out[0], out[1] = before[TOTAL] / before[CELLS], after[TOTAL] / after[CELLS]
    return 0


def describe(summary: list[float], memory: F64, start: float, end: float) -> tuple[Level, dict[str, Level]]:
    return summary[TOTAL] / summary[CELLS], {"sums": summary[STATISTICS:]}


def model_of(own: Fitness, min_size: int) -> Model:
    def statistics(values: F64, times: F64) -> F64:
        rows = np.asarray(own.statistics(values, times), dtype=np.float64)
        if rows.ndim not in (1, 2) or len(rows) != len(values):
            raise InputError("model", f"statistics must return a row a point, got shape {rows.shape}")
        return rows.reshape(len(values), -1)

    with np.errstate(all="ignore"):
        sums = STATISTICS - CELLS + statistics(np.ones(1), np.zeros(1)).shape[1]

    def prepare(values: F64, times: F64) -> F64:
        rows = np.column_stack([np.ones(len(values)), values, statistics(values[:, 0], times)])
        if rows.shape[1] != sums or not np.isfinite(rows).all():
            raise InputError("model", f"statistics must return {sums - 2} finite numbers for every point")
        return rows

    def score(summaries: F64) -> None:
        # Blocks under min_size cannot win, and the fitness need not be defined for them.
        legal = summaries[:, CELLS] >= min(min_size, summaries[:, CELLS].max())
        fitness = np.asarray(own.fitness(summaries[legal, STATISTICS:]), dtype=np.float64)
        if fitness.shape != (legal.sum(),) or not np.isfinite(fitness).all():
            raise InputError("model", "fitness must return one finite number for each row of sums")
        summaries[legal, FIT] = fitness

    return Model(
        name="custom",
        width=sums,
        cell=cell,
        join=join,
        levels=levels,
        describe=describe,
        slack=inf,
        memory=lambda settings, channels, penalty: [sums],
        is_sound=lambda memory, fresh: bool(memory[SUMS] == sums),
        score=score,
        prepare=prepare,
        inputs=sums,
    )
