"""A record: what was sent for one point and what became of it, as a row of floats."""

from typing import NamedTuple

import numpy as np

from streaming_core.arrays import F64
from streaming_core.points import Points

# OPT is NaN where the point made no cell, and EXPECTED where nothing was.
TIME, FINE, HEARD, OPT, LASTCHANGE, EXPECTED, _CHANNELS = range(7)


class Channels(NamedTuple):
    """The rest of the row: each of these has a column for each channel."""

    sent: F64
    weights: F64  # NaN for none
    shown: F64  # what the stream keeps as the point: for a counter its rate, or NaN where there is none


def width(channels: int) -> int:
    return _CHANNELS + 3 * channels


def table_of(data: bytes | bytearray, channels: int) -> F64:
    return np.frombuffer(data, "<f8").reshape(-1, width(channels))


def channels_of(table: F64) -> Channels:
    count = (table.shape[1] - _CHANNELS) // 3
    return Channels(*(table[:, at : at + count] for at in range(_CHANNELS, table.shape[1], count)))


def begin(points: Points, now: float) -> F64:
    """Records with no results yet."""
    table = np.full((len(points), width(points.values.shape[1])), np.nan, "<f8")
    table[:, TIME], table[:, FINE], table[:, HEARD] = (
        points.times,
        0 if points.fine is None else points.fine,
        now,
    )
    sent, weights, shown = channels_of(table)
    sent[:] = shown[:] = points.values
    if points.weights is not None:
        weights[:] = points.weights
    return table


def sent_points(table: F64) -> Points:
    sent, weights, _ = channels_of(table)
    given = None if np.isnan(weights).all() else weights.copy()
    return Points(sent.copy(), table[:, TIME].copy(), table[:, FINE].copy(), given)
