"""Event times at a constant rate: g = N ln(N/T), for N events in a time T."""

from math import nan

from streaming_core.kernel import means
from streaming_core.kernel.model import Floats, Model
from streaming_core.models.shared import arrivals, rates


def cell(out: Floats, point: Floats, memory: Floats) -> float:
    count, width = arrivals.closed_cell(point, memory)
    return rates.start(out, count, width) if width else nan


MODEL = Model(
    name="events",
    width=means.WIDTH,
    cell=cell,
    join=rates.join,
    levels=means.levels,
    describe=rates.describe,
    one_mean=True,
    memory=arrivals.memory,
    is_sound=arrivals.is_sound,
    counted=True,
    times_alone=True,
)
