"""Cutting points into requests.

Equal times always go in one request: in the next, an equal value would count as a duplicate.
"""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from streaming_core.points import Points

BATCH_VALUES = 50_000

# On a pipe, the newest points wait this long for more at the same time. A clock in whole seconds,
# such as `date +%s`, repeats itself for up to a second.
_HOLD_WHOLE_SECONDS, _HOLD_FINER = 1.25, 0.1


class Holder:
    """Keeps a pipe's newest points until no more are likely at their time."""

    def __init__(self) -> None:
        self._held: Points | None = None
        self._release = 0.0

    def add(self, part: Points) -> Points:
        """Those that are ready now."""
        if part.times is None or not len(part):
            return part
        self._release = time.monotonic() + (_HOLD_FINER if part.times[-1] % 1 else _HOLD_WHOLE_SECONDS)
        ready = part if self._held is None else Points.join([self._held, part])
        cut = _starts(ready)[-1]
        self._held = ready.take(slice(cut, None))
        return ready.take(slice(cut))

    def release(self, early: bool = False) -> Points | None:
        if not early and time.monotonic() < self._release:
            return None
        held, self._held = self._held, None
        return held


def batches(points: Points) -> Iterator[Points]:
    size = max(1, BATCH_VALUES // points.values.shape[1])
    ends = np.append(_starts(points), len(points))
    start = 0
    while start < len(points):
        end = int(ends[np.searchsorted(ends, min(start + size, len(points)))])
        yield points.take(slice(start, end))
        start = end


def wire_times(points: Points) -> dict[str, Any]:
    """The times and their unit, so that the service need not guess; nanoseconds if floats would round."""
    if points.times is None:
        return {}
    if points.fine is None or not points.fine.any() or np.abs(points.times).max() > 9e9:
        return {"times": points.times, "time_unit": "s"}
    whole = np.floor(points.times)
    rest = np.rint((points.times - whole + points.fine) * 1e9)
    return {"times": whole.astype(np.int64) * 10**9 + rest.astype(np.int64), "time_unit": "ns"}


def _starts(points: Points) -> Any:
    """The index of the first point at each time."""
    if points.times is None:
        return np.arange(len(points))
    later = np.diff(points.times) != 0
    if points.fine is not None:
        later |= np.diff(points.fine) != 0
    return np.append(0, np.flatnonzero(later) + 1)
