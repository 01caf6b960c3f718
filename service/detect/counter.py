"""From a running total to its rate."""

from typing import NamedTuple

import numpy as np

from service.contract.settings import StreamSettings
from streaming_core.arrays import F64, I64
from streaming_core.errors import InputError
from streaming_core.models import model_named
from streaming_core.points import Points
from streaming_core.settings import LARGEST, SMALLEST

from .intake import clock


class Increases(NamedTuple):
    rows: I64  # all but a series' first ever, and those that repeat a time
    amounts: F64
    seconds: F64  # a column

    @property
    def rates(self) -> F64:
        return np.minimum(self.amounts / self.seconds, LARGEST)


def takes_increases(settings: StreamSettings) -> bool:
    """A count model gets each increase with its duration as the exposure, which makes its level the rate."""
    return model_named(settings.model).column == "exposure"


def check_totals(values: F64) -> None:
    if len(values) and (lowest := values.min()) < 0:
        raise InputError("value", f"a counter cannot be negative, got {lowest:g}")


def increases(readings: F64, owners: I64, bases: F64) -> Increases:
    """A reading is a time, its fine part and the totals. `bases` has each series' reading before these.

    A total that fell was reset, and has counted up from zero since.
    """
    steps = _steps(readings, owners, bases)
    rows = np.flatnonzero(steps[:, 0] + steps[:, 1] > 0)
    if len(rows) < len(readings):
        readings = readings[rows]
        steps = _steps(readings, owners[rows], bases)
    amounts = np.where(steps[:, 2:] < 0, readings[:, 2:], steps[:, 2:])
    seconds = np.maximum(steps[:, 0] + steps[:, 1], SMALLEST)
    known = np.isfinite(seconds)
    return Increases(rows[known], amounts[known], seconds[known, None])


def as_rates(settings: StreamSettings, points: Points) -> Points:
    """The cells of a whole counter. Without times, its points count as one second apart."""
    check_totals(points.values)
    count, channels = points.values.shape
    moments = (np.arange(count), np.zeros(count)) if points.times is None else clock(points)
    never = np.array([[-np.inf, *[0.0] * (1 + channels)]])
    grown = increases(np.column_stack([*moments, points.values]), np.zeros(count, np.int64), never)
    cells = points.take(grown.rows)
    if takes_increases(settings):
        cells.values, cells.weights = grown.amounts, np.repeat(grown.seconds, channels, axis=1)
    else:
        cells.values = grown.rates
    return cells


def _steps(readings: F64, owners: I64, bases: F64) -> F64:
    before = bases[owners]
    follows = np.flatnonzero(owners[1:] == owners[:-1])
    before[follows + 1] = readings[follows]
    steps: F64 = readings - before
    return steps
