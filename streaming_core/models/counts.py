"""Poisson counts at a constant rate: g = N ln(N/T), for N counted over an exposure T."""

from math import isnan

from streaming_core.kernel import means
from streaming_core.kernel.model import VALUE, Floats, Model
from streaming_core.models.shared import rates


def cell(out: Floats, point: Floats, memory: Floats) -> float:
    exposure = point[VALUE + 1]
    return rates.start(out, point[VALUE], 1.0 if isnan(exposure) else exposure)


MODEL = Model(
    name="counts",
    width=means.WIDTH,
    cell=cell,
    join=rates.join,
    levels=means.levels,
    describe=rates.describe,
    one_mean=True,
    column="exposure",
    counted=True,
)
