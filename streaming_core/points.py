"""The one checked form of input, and the way into it."""

from collections.abc import Iterator, KeysView, Sequence, ValuesView
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streaming_core.arrays import F64, I64, Mask
from streaming_core.errors import InputError
from streaming_core.frames import plain
from streaming_core.kernel.model import Model
from streaming_core.models import model_named
from streaming_core.settings import LARGEST, SMALLEST, Settings

MAX_CHANNELS = 64


@dataclass(slots=True)
class Points:
    """Usable points, oldest first."""

    values: F64  # (points, channels)
    times: F64 | None = None
    fine: F64 | None = None  # what float64 lost of each time: near 1.7e9 s it cannot tell 100 ns apart
    weights: F64 | None = None  # the model's sigma, exposure or trials, shaped as values; NaN for the default

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: slice | I64 | Mask) -> "Points":
        rest = (self.times, self.fine, self.weights)
        return Points(self.values[rows], *(None if column is None else column[rows] for column in rest))

    def older_than(self, time: float, fine: float = 0.0) -> int:
        """How many leading points are earlier than this time."""
        if self.times is None:
            return 0
        first, last = (int(self.times.searchsorted(time, side)) for side in ("left", "right"))
        if self.fine is None:
            return last if fine > 0 else first
        return first + int(self.fine[first:last].searchsorted(fine))

    def in_order(self) -> "Points":
        """Sorted by time, with equal times in the order given."""
        if self.times is None or (self.times[1:] > self.times[:-1]).all():
            return self
        return self.take(np.lexsort((self.times,) if self.fine is None else (self.fine, self.times)))

    @staticmethod
    def join(parts: Sequence["Points"]) -> "Points":
        """All the parts' points in order. The parts agree in channels and in having times."""

        def column(name: str, blank: float) -> F64 | None:
            given = [getattr(part, name) for part in parts]
            row = next((one.shape[1:] for one in given if one is not None), None)
            if row is None:
                return None
            pairs = zip(parts, given, strict=True)
            return np.concatenate([np.full((len(p), *row), blank) if c is None else c for p, c in pairs])

        values = np.concatenate([part.values for part in parts])
        return Points(values, column("times", 0), column("fine", 0), column("weights", np.nan)).in_order()


def gather(
    settings: Settings,
    values: ArrayLike | None,
    times: ArrayLike | None = None,
    *,
    model: Model | None = None,
    rows_before: int | None = None,
    **per_point: ArrayLike | None,
) -> tuple[Points, int]:
    """Check input for the settings' model. Returns the points in order, and how many were missing.

    With `rows_before`, a season in points gets row numbers as times, so that a missing point keeps its turn.
    """
    model = model or model_named(settings.model)
    values, times = _listed(values), _listed(times)
    if model.times_alone and times is None:
        values, times = None, values
    if values is None and times is None:
        values = np.nan
    seconds, fine = (None, None) if times is None else split_times(times)
    if values is None and seconds is not None:
        values = np.full(len(seconds), 1.0 if model.times_alone else np.nan)
    table = _table(values, model)
    if seconds is not None and len(seconds) != len(table):
        hint = "; one point of several channels is a row, [[a, b]]" if len(seconds) == 1 else ""
        raise InputError("times", f"got {len(seconds)} times for {len(table)} values{hint}")
    if seconds is not None and isinstance(settings.given_season, str):
        refuse(
            np.abs(seconds) > 1e11,
            "times",
            seconds,
            f"a season of {settings.given_season} needs dates or seconds",
        )
    if seconds is None and isinstance(settings.given_season, str) and len(table):
        raise InputError("times", f"a season of {settings.given_season} needs times; or give it in points")
    if seconds is None and settings.given_season and rows_before is not None:
        seconds = rows_before + np.arange(len(table), dtype=float)
    points = Points(table, seconds, fine, _weights(model, table.shape, per_point))

    missing = 0
    if table.size and not (table.min() >= -LARGEST and table.max() <= LARGEST):  # NaN lands here too
        refuse(np.abs(table) > LARGEST, "values", table, f"must be finite and within ±{LARGEST:g}")
        missing = int(np.isnan(table).any(axis=1).sum())
    if model.counted:
        refuse(table < 0, "values", table, "a count cannot be negative")
    if model.column == "trials":
        trials = 1.0 if points.weights is None else np.nan_to_num(points.weights, nan=1.0)
        refuse(table > trials, "values", table, "successes cannot exceed trials, which is 1 unless given")
    if missing:
        points = points.take(np.flatnonzero(~np.isnan(table).any(axis=1)))
    return points.in_order(), missing


def _listed(given: Any) -> Any:
    """NumPy would take a generator or a dictionary's view for one object."""
    return list(given) if isinstance(given, Iterator | KeysView | ValuesView) else plain(given)


def refuse(wrong: Mask, field: str, column: NDArray[Any], rule: str) -> None:
    """Raise for the first row that is wrong, if there is one."""
    if wrong.any():
        place = tuple(np.argwhere(wrong)[0])
        raise InputError(field, f"{rule}, got {column[place]}", int(place[0]))


def numbers(field: str, given: object) -> F64:
    """As floats, with NaN for None and masked entries. Text is refused, even when it spells a number."""
    try:
        array = np.atleast_1d(np.asanyarray(given))
    except ValueError:
        raise InputError(field, "every row must have the same length") from None
    if array.dtype.kind == "m":
        return np.asarray(array / np.timedelta64(1, "s"))
    if array.dtype.kind == "M":
        raise InputError(field, "expected numbers, got dates")
    if array.dtype.kind in "biuf":
        return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    floats = np.empty(array.shape)
    for place, item in np.ndenumerate(np.atleast_1d(np.asarray(given, dtype=object))):
        try:
            if isinstance(item, str | bytes | complex):
                raise TypeError
            floats[place] = np.nan if item is None else float(item)
        except (TypeError, ValueError, OverflowError):
            raise InputError(field, f"expected a number, got {item!r:.40}", place[0]) from None
    return floats


def split_times(times: ArrayLike, field: str = "times") -> tuple[F64, F64 | None]:
    """Times as float64, and what that lost of them, if anything. Dates become Unix seconds."""
    array = _dates(times)
    fine = None
    if array is not None:
        refuse(np.isnat(array), field, array, "must be a time")
        whole = array.astype("datetime64[s]")
        fraction = (array - whole) / np.timedelta64(1, "s")
        seconds = whole.astype(np.float64) + fraction
        fine = (whole.astype(np.float64) - seconds) + fraction
    else:
        seconds = numbers(field, times)
        refuse(~(np.abs(seconds) <= 1e30), field, seconds, "must be finite and within ±1e+30")
        exact = np.atleast_1d(times)
        if exact.dtype.kind in "iu" and seconds.size and np.abs(seconds).max() >= 2**53:
            low = exact % 4096  # the rest has at most 52 significant bits, so it converts exactly
            fine = ((exact - low).astype(np.float64) - seconds) + low
    if seconds.ndim != 1:
        raise InputError(field, f"expected one time a point, got shape {seconds.shape}")
    return seconds, fine if fine is not None and fine.any() else None


def _dates(times: ArrayLike) -> NDArray[np.datetime64] | None:
    try:
        array = np.atleast_1d(times)
    except ValueError:
        return None
    if array.dtype.kind == "M":
        return array
    if array.dtype.kind != "O" or not any(isinstance(item, date) for item in array):
        return None
    refuse(
        np.array([not isinstance(item, date) for item in array]),
        "times",
        array,
        "must be a date like the others",
    )
    zoned = [isinstance(item, datetime) and item.tzinfo is not None for item in array]
    naive = [t.astimezone(UTC).replace(tzinfo=None) if z else t for t, z in zip(array, zoned, strict=True)]
    return np.array(naive, dtype="datetime64[us]")


def _table(values: ArrayLike | None, model: Model) -> F64:
    table = numbers("values", values)
    if table.ndim == 1:
        table = table[:, None]
    if table.ndim != 2 or not 1 <= table.shape[1] <= MAX_CHANNELS:
        rule = f"expected one number a point, or a row of 1 to {MAX_CHANNELS} channels"
        raise InputError("values", f"{rule}, got shape {table.shape}")
    if table.shape[1] > 1 and not model.multichannel:
        raise InputError("values", f"the {model.name} model takes one channel, got {table.shape[1]}")
    return table


def _weights(model: Model, shape: tuple[int, ...], per_point: dict[str, ArrayLike | None]) -> F64 | None:
    weights = None
    for name, given in per_point.items():
        if given is None:
            continue
        if name != model.column:
            takes = f"it takes {model.column}" if model.column else "choose a model that does"
            raise InputError(name, f"the {model.name} model does not use it; {takes}")
        column = numbers(name, _listed(given))
        rule = f"must be positive, from {SMALLEST:g} to {LARGEST:g}"
        refuse((column < SMALLEST) | (column > LARGEST), name, column, rule)
        if column.ndim == 1 and len(column) == shape[0] == shape[1] > 1:
            raise InputError(name, "could be one a point or one a channel: give it as a column or as a row")
        if column.ndim == 1 and len(column) != shape[1]:
            column = column[:, None]
        try:
            weights = np.broadcast_to(column, shape).copy()
        except ValueError:
            raise InputError(name, f"got {len(column)} of them for {shape[0]} values") from None
    return weights
