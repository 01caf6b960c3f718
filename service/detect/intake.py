"""Points on their way in, and the rules on which of them a stream takes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streaming_core.arrays import F64, Mask
from streaming_core.points import Points

from .frame import Frame, join

# Different values remembered at one time. It bounds the head of a stream whose clock stands still.
_REMEMBERED_BYTES = 80_000


class Batch(NamedTuple):
    """Checked points in order of time. `timed` is false where the times are arrival times."""

    points: Points
    missing: int
    timed: bool = True


class Sample(NamedTuple):
    """One checked point. Most requests hold no more for a stream, and arrays cost more than detection."""

    value: float
    time: float
    fine: float = 0.0
    timed: bool = True


Parcel = Sample | Batch


def frames_of(parcels: Mapping[str, Parcel]) -> list[Frame]:
    """The streams' points as one frame for each number of channels."""
    by_channels: dict[int, list[Frame]] = {}
    if samples := {name: parcel for name, parcel in parcels.items() if isinstance(parcel, Sample)}:
        values, times, fine, timed = zip(*samples.values(), strict=True)
        frame = Frame(list(samples), np.arange(len(samples) + 1), np.array(times), np.array(values)[:, None])
        frame.fine = np.array(fine) if any(fine) else None
        frame.untimed = {place for place, given in enumerate(timed) if not given}
        by_channels[1] = [frame]
    for name, parcel in parcels.items():
        if isinstance(parcel, Batch):
            frame = Frame.of(name, parcel.points, parcel.timed)
            if parcel.missing:
                frame.missing[0] = parcel.missing
            by_channels.setdefault(frame.channels, []).append(frame)
    return [join(frames) for frames in by_channels.values()]


def clock(points: Points) -> tuple[F64, F64]:
    """Both parts of each time. In the service every point has one."""
    assert points.times is not None
    return points.times, np.zeros(len(points)) if points.fine is None else points.fine


def fingerprints(*columns: F64) -> NDArray[np.void]:
    """One comparable item for each row of the columns."""
    rows = np.ascontiguousarray(np.column_stack(columns)) + 0.0  # so that -0.0 is 0.0
    return rows.view(f"V{8 * rows.shape[1]}").ravel()


@dataclass(slots=True)
class Newest:
    """The newest time that a stream has applied, and the values that came at it, the earliest first."""

    time: float = -math.inf
    fine: float = 0.0
    values: bytes = b""

    def rows(self, channels: int) -> F64:
        return np.frombuffer(self.values, "<f8").reshape(-1, channels)

    def restamp(self, points: Points) -> Points:
        """Arrival times are never late, even where another replica's clock runs ahead."""
        if not points.older_than(self.time, self.fine):
            return points
        return replace(points, times=np.full(len(points), self.time), fine=np.full(len(points), self.fine))

    def align(self, points: Points) -> Points:
        """1700000000.123 and 1700000000123 ms are one moment, though only the second has a fine part."""
        times, fine = clock(points)
        if not len(times) or times[0] > self.time:
            return points
        tied = times == self.time
        parts = {self.fine, *fine[tied].tolist()}
        if len(parts) != 2 or 0.0 not in parts:
            return points
        # A float tells microseconds apart, but cannot stand for anything finer.
        if abs(math.remainder((self.time % 1 + sum(parts)) * 1e6, 1)) > 1e-4:
            return points
        return replace(points, fine=np.where(tied, self.fine, fine))

    def repeats(self, points: Points) -> Mask | None:
        """Which points, none of them late, have been applied before. None if there can be none."""
        times, fine = clock(points)
        if times[0] != self.time:
            return None
        known = set(map(tuple, self.rows(points.values.shape[1]).tolist()))
        repeats: Mask = (times == self.time) & (fine == self.fine)
        repeats[repeats] = [tuple(row) in known for row in points.values[repeats].tolist()]
        return repeats

    def advance(self, points: Points, timed: bool) -> None:
        times, fine = clock(points)
        last = float(times[-1]), float(fine[-1])
        rows = points.values[points.older_than(*last) :]
        if last == (self.time, self.fine):
            rows = np.concatenate([self.rows(rows.shape[1]), rows])
        if not timed:  # no one can send an arrival time again
            rows = rows[:1]
        if len(rows) > 1:
            firsts = np.sort(np.unique(fingerprints(rows), return_index=True)[1])
            rows = rows[firsts[: _REMEMBERED_BYTES // rows[0].nbytes]]
        self.time, self.fine = last
        self.values = rows.astype("<f8").tobytes()
