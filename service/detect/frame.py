"""The frame: many streams' points as columns. Every decoder returns one, and the write path takes it."""

import struct
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from service.contract import limits
from service.contract.labels import Labels
from streaming_core.arrays import F64, I64, Mask
from streaming_core.points import Points
from streaming_core.settings import LARGEST

# The value that ends a series: a NaN with the bits of Prometheus's stale marker.
_END_BITS = 0x7FF0000000000002
END: float = struct.unpack("<d", struct.pack("<Q", _END_BITS))[0]


class Kind(IntEnum):
    """What a sender says of a series. It decides `counter` for a new stream, unless a rule does."""

    GAUGE = 0  # also a delta, once it is divided by its seconds
    COUNTER = 1  # a running total
    UNKNOWN = 2  # to be guessed from the metric's name, its declared type and its values


class Series(NamedTuple):
    """One stream's samples in any order, unchecked. Times are Unix seconds."""

    name: str
    times: ArrayLike
    values: ArrayLike
    kind: Kind = Kind.GAUGE
    labels: Labels | None = None  # None leaves them to the name, such as `up{job="db"}`


@dataclass(slots=True)
class Frame:
    """Series i is the stream `names[i]`, and has rows `offsets[i]` up to `offsets[i + 1]`, oldest first.

    No name repeats. `labels` and the members after it are notes on a few series, by their places.
    """

    names: list[str]
    offsets: I64
    times: F64
    values: F64  # (rows, channels), all finite
    fine: F64 | None = None  # as in Points
    weights: F64 | None = None
    kinds: Sequence[Kind] | None = None
    labels: dict[int, Labels] = field(default_factory=dict)
    ended: dict[int, float] = field(default_factory=dict)  # when the sender said that the series is over
    missing: dict[int, int] = field(default_factory=dict)  # points that came with no value
    untimed: set[int] = field(default_factory=set)  # those whose times are arrival times
    _places: dict[str, int] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, name: str, points: Points, timed: bool = True) -> "Frame":
        assert points.times is not None
        frame = cls(
            [name], np.array([0, len(points)]), points.times, points.values, points.fine, points.weights
        )
        if not timed:
            frame.untimed.add(0)
        return frame

    @property
    def channels(self) -> int:
        return int(self.values.shape[1])

    @property
    def points(self) -> Points:
        return Points(self.values, self.times, self.fine, self.weights)

    @property
    def sizes(self) -> I64:
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def places(self) -> dict[str, int]:
        if not self._places:
            self._places = dict(zip(self.names, range(len(self.names)), strict=True))
        return self._places

    @property
    def has_notes(self) -> bool:
        return bool(self.labels or self.ended or self.missing or self.untimed)

    def kind(self, place: int) -> Kind:
        return self.kinds[place] if self.kinds else Kind.GAUGE

    def series(self, place: int) -> Points:
        return self.points.take(slice(*self.offsets[place : place + 2]))


@dataclass(slots=True)
class Decoded:
    """What a decoder makes of a request from a fleet's sender, where a refusal would lose all of it."""

    frame: Frame
    skipped: Counter[str] = field(default_factory=Counter)  # samples, by reason
    is_counter: dict[str, bool] = field(default_factory=dict)  # of the metrics whose type was declared


def collect(series: Iterable[Series], now: float) -> Decoded:
    """`sift`, for a decoder that reads a series at a time."""
    given = list(series)
    times = [np.asarray(one.times, np.float64).ravel() for one in given]
    values = [np.asarray(one.values, np.float64).ravel() for one in given]
    frame = Frame(
        [one.name for one in given],
        offsets_of(np.array([len(column) for column in times], np.int64)),
        np.concatenate([np.empty(0), *times]),
        np.concatenate([np.empty(0), *values])[:, None],
        kinds=[one.kind for one in given],
        labels={place: one.labels for place, one in enumerate(given) if one.labels is not None},
    )
    return sift(frame, now)


def sift(raw: Frame, now: float) -> Decoded:
    """A sound frame from one of one channel whose names may repeat, and whose rows may be anything.

    What cannot be used is counted and left out, and so is a series of which nothing remains.
    """
    skipped, ended = Counter[str](), dict[int, float]()
    owners: I64 = np.repeat(_first_places(raw.names), raw.sizes)
    times, values = raw.times, raw.values[:, 0]
    timely = times <= now + limits.FUTURE_SECONDS
    usable = np.abs(values) <= LARGEST
    if not (usable & timely).all():
        stale, blank = is_end(values), np.isnan(values)
        for owner, time in zip(owners[stale].tolist(), times[stale].tolist(), strict=True):
            ended[owner] = max(time, ended.get(owner, time))
        reasons = {"stale": stale, "missing": blank & ~stale, "infinite": ~(usable | blank)}
        skipped.update(
            {why: int(rows.sum()) for why, rows in (reasons | {"future": usable & ~timely}).items()}
        )
        usable &= timely
        owners, times, values = owners[usable], times[usable], values[usable]
    if not _in_order(owners, times).all():
        order = np.lexsort((times, owners))
        rows = order[np.append(True, _in_order(owners[order], times[order]))]
        skipped["duplicate"] = len(order) - len(rows)
        owners, times, values = owners[rows], times[rows], values[rows]
    sizes = np.bincount(owners, minlength=len(raw.names))
    frame = replace(raw, offsets=offsets_of(sizes), times=times, values=values[:, None], ended=ended)
    if not sizes.all():
        sizes[list(ended)] = 1
        frame = take(frame, np.flatnonzero(sizes))
    return Decoded(frame, skipped)


def take(frame: Frame, places: I64) -> Frame:
    """Some of the series."""
    sizes, chosen = frame.sizes[places], places.tolist()
    offsets = offsets_of(sizes)
    rows = frame.points.take(np.repeat(frame.offsets[places] - offsets[:-1], sizes) + np.arange(offsets[-1]))
    assert rows.times is not None
    part = Frame([frame.names[place] for place in chosen], offsets, rows.times, rows.values)
    part.fine, part.weights = rows.fine, rows.weights
    part.kinds = frame.kinds and [frame.kinds[place] for place in chosen]
    if frame.has_notes:
        _copy_notes(frame, part, {old: new for new, old in enumerate(chosen)})
    return part


def join(frames: Sequence[Frame]) -> Frame:
    """The series of frames that agree in channels, and share no name. Their kinds are left out."""
    if len(frames) == 1:
        return frames[0]
    whole = Frame(
        [name for frame in frames for name in frame.names],
        offsets_of(np.concatenate([frame.sizes for frame in frames])),
        np.concatenate([frame.times for frame in frames]),
        np.concatenate([frame.values for frame in frames]),
    )
    if any(frame.fine is not None for frame in frames):
        whole.fine = np.concatenate([0 * one.times if one.fine is None else one.fine for one in frames])
    if any(frame.weights is not None for frame in frames):
        whole.weights = np.concatenate(
            [np.nan * f.values if f.weights is None else f.weights for f in frames]
        )
    first = 0
    for frame in frames:
        if frame.has_notes:
            _copy_notes(frame, whole, dict(enumerate(range(first, first + len(frame.names)))))
        first += len(frame.names)
    return whole


def is_end(values: F64) -> Mask:
    ends: Mask = values.view(np.int64) == _END_BITS
    return ends


def offsets_of(sizes: I64) -> I64:
    offsets = np.zeros(len(sizes) + 1, np.int64)
    sizes.cumsum(out=offsets[1:])
    return offsets


def _copy_notes(source: Frame, target: Frame, moved: dict[int, int]) -> None:
    target.labels |= {moved[old]: source.labels[old] for old in source.labels.keys() & moved.keys()}
    target.ended |= {moved[old]: source.ended[old] for old in source.ended.keys() & moved.keys()}
    target.missing |= {moved[old]: source.missing[old] for old in source.missing.keys() & moved.keys()}
    target.untimed |= {moved[old] for old in source.untimed & moved.keys()}


def _first_places(names: list[str]) -> I64:
    """For each name, where it first stands."""
    if len(set(names)) == len(names):
        return np.arange(len(names))
    first: dict[str, int] = {}
    return np.array([first.setdefault(name, place) for place, name in enumerate(names)], np.int64)


def _in_order(owners: I64, times: F64) -> Mask:
    """Whether each row but the first comes strictly after the one before."""
    after: Mask = (owners[1:] > owners[:-1]) | ((owners[1:] == owners[:-1]) & (times[1:] > times[:-1]))
    return after
