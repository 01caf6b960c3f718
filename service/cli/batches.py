"""Cutting points into requests.

Equal times always go in one request: in the next, an equal value would count as a duplicate.
"""

import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from streaming_core.errors import InputError
from streaming_core.points import Points

BATCH_VALUES = 50_000

# On a pipe, the newest points wait this long for more at the same time. A clock in whole seconds,
# such as `date +%s`, repeats itself for up to a second.
_HOLD_WHOLE_SECONDS, _HOLD_FINER = 1.25, 0.1


def settled(parts: Iterable[Points | None]) -> Iterator[Points]:
    """The points, as soon as no more are likely at their time. None says that nothing has come."""
    held: Points | None = None
    release = 0.0
    try:
        for part in parts:
            if part is None or not len(part):
                if held is not None and time.monotonic() >= release:
                    ready, held = held, None
                    yield ready
            elif part.times is None:
                yield part
            else:
                release = time.monotonic() + (_HOLD_FINER if part.times[-1] % 1 else _HOLD_WHOLE_SECONDS)
                ready = part if held is None else Points.join([held, part])
                cut = _starts(ready)[-1]
                held = ready.take(slice(cut, None))
                yield ready.take(slice(cut))
    except (InputError, KeyboardInterrupt):
        if held is not None:
            yield held
        raise
    if held is not None:
        yield held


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
