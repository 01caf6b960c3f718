"""From a running total to its rate."""

import numpy as np

from service.contract.settings import StreamSettings
from streaming_core.arrays import F64
from streaming_core.errors import InputError
from streaming_core.models import model_named
from streaming_core.points import Points
from streaming_core.settings import LARGEST, SMALLEST

from .intake import Newest, clock


def takes_increases(settings: StreamSettings) -> bool:
    """A count model gets each increase with its duration as the exposure, which makes its level the rate."""
    return model_named(settings.model).column == "exposure"


def check_totals(values: F64) -> None:
    if len(values) and (lowest := values.min()) < 0:
        raise InputError("value", f"a counter cannot be negative, got {lowest:g}")


def rate(total: float, previous: float, seconds: float) -> float:
    """A total that fell was reset, and has counted up from zero since."""
    return min((total - previous if total >= previous else total) / max(seconds, SMALLEST), LARGEST)


def as_rates(settings: StreamSettings, points: Points, before: Newest | None = None) -> Points:
    """`rate` for every point but the first ever, and those that repeat a time.

    Without times, the points count as one second apart.
    """
    check_totals(points.values)
    totals, steps = points.values, np.arange(len(points), dtype=np.float64)
    times, fine = (steps, 0 * steps) if points.times is None else clock(points)
    known = before is not None and bool(before.values)
    if before is not None and known:
        totals = np.concatenate([before.rows(totals.shape[1])[:1], totals])
        times, fine = np.append(before.time, times), np.append(before.fine, fine)
    distinct = np.ones(len(times), np.bool_)
    distinct[1:] = np.diff(times) + np.diff(fine) > 0
    rows = np.flatnonzero(distinct)
    seconds = np.maximum(np.diff(times[rows]) + np.diff(fine[rows]), SMALLEST)[:, None]
    increases = np.diff(totals[rows], axis=0)
    increases = np.where(increases < 0, totals[rows[1:]], increases)
    rates = points.take(rows[1:] - known)
    if takes_increases(settings):
        rates.values, rates.weights = increases, np.repeat(seconds, totals.shape[1], axis=1)
    else:
        rates.values = np.minimum(increases / seconds, LARGEST)
    return rates
