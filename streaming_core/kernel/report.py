"""A *report* is an `Event` as a row of floats. This is the one place that maps the two."""

from math import isnan, nan
from typing import get_args

from streaming_core.arrays import F64
from streaming_core.kernel.jit import at, inlined
from streaming_core.kernel.model import Floats
from streaming_core.results import Aspect, CycleName, Direction, Event, EventType, Level, Severity, Side

(
    KIND,
    CHANGE_ID,
    SPLIT_INDEX,
    SPLIT_TIME,
    AT_INDEX,
    AT_TIME,
    CELLS_BEFORE,
    CELLS_AFTER,
    UP,
    EVIDENCE,
    ASPECT,
    RARITY,  # NaN for none
    SEVERITY,
    ENDS,  # 0 for none
    EARLIEST,  # index_range
    LATEST,
    CYCLE,
    LEVELS,  # of each channel before, then of each after. The slopes and the spreads follow, NaN for none.
) = range(18)

# The values of a column that holds a word, in the order of their types in `results`.
DETECTED, MOVED, RETRACTED, FINAL, BLOCK = range(5)
LEVEL, TREND, SPREAD, SPIKE = range(4)
MAJOR, MINOR = range(2)
NO_CYCLE, HOURLY, DAILY, WEEKDAYS, WEEKLY, PERIOD = range(6)
KINDS, DIRECTIONS, ASPECTS, SEVERITIES = map(get_args, (EventType, Direction, Aspect, Severity))
CYCLES = (None, *get_args(CycleName))

# For a shift of d standard deviations, the best split is within 11/d² cells of the true one 19 times
# in 20 (Yao, 1987). That is for small d; the second number rounds up where cells are too coarse for it.
_REACH, _ROUNDING = 11.0, 0.5


@inlined
def size(channels: int) -> int:
    return LEVELS + 6 * channels


@inlined
def slopes_of(report: Floats, channels: int) -> Floats:
    return at(report, LEVELS + 2 * channels)


@inlined
def spreads_of(report: Floats, channels: int) -> Floats:
    return at(report, LEVELS + 4 * channels)


@inlined
def clear(report: Floats, channels: int) -> None:
    """Make it that of a major change of level, with no rarity, cycle, slope or spread."""
    for column in range(size(channels)):
        report[column] = 0.0 if column < LEVELS else nan
    report[RARITY] = nan


@inlined
def reach_for(squared_shift: float) -> float:
    """How many cells a step of this size, in variances of a cell, may lie from where it was placed."""
    return (_REACH / (squared_shift if squared_shift > 1e-12 else 1e-12) + _ROUNDING) // 1


@inlined
def plausible_reach(evidence: float, cells_before: float, cells_after: float) -> float:
    """The same for any model, by the size of a step that would give as much evidence."""
    return reach_for(2 * evidence * (1 / cells_before + 1 / cells_after))


@inlined
def set_range(report: Floats, reach: float) -> None:
    """The range stays inside the two blocks."""
    report[EARLIEST] = report[SPLIT_INDEX] - min(report[CELLS_BEFORE] - 1, reach)
    report[LATEST] = report[SPLIT_INDEX] + min(report[CELLS_AFTER] - 1, reach)


@inlined
def is_readable(report: Floats) -> bool:
    """Whether `events_of` could read a report that was loaded."""
    for column in (CHANGE_ID, SPLIT_INDEX, CELLS_BEFORE, CELLS_AFTER, ENDS, EARLIEST, LATEST):
        if not 0 <= report[column] < 2.0**53:
            return False
    for column, last in ((UP, 1), (ASPECT, SPIKE), (SEVERITY, MINOR), (CYCLE, PERIOD)):
        if not 0 <= report[column] <= last:
            return False
    return True


def events_of(rows: F64, channels: int) -> list[Event]:
    return [_event(row, channels) for row in rows.tolist()]


def _event(row: list[float], channels: int) -> Event:
    return Event(
        KINDS[int(row[KIND])],
        int(row[CHANGE_ID]),
        int(row[SPLIT_INDEX]),
        row[SPLIT_TIME],
        int(row[AT_INDEX]),
        row[AT_TIME],
        _side(row, LEVELS, channels, row[CELLS_BEFORE]),
        _side(row, LEVELS + channels, channels, row[CELLS_AFTER]),
        DIRECTIONS[int(row[UP])],
        row[EVIDENCE],
        ASPECTS[int(row[ASPECT])],
        None if isnan(row[RARITY]) else row[RARITY],
        SEVERITIES[int(row[SEVERITY])],
        int(row[ENDS]) or None,
        [int(row[EARLIEST]), int(row[LATEST])],
        CYCLES[int(row[CYCLE])],
    )


def _side(row: list[float], level: int, channels: int, cells: float) -> Side:
    slope, spread = level + 2 * channels, level + 4 * channels
    return Side(
        _channels(row, level, channels),
        int(cells),
        None if isnan(row[slope]) else _channels(row, slope, channels),
        None if isnan(row[spread]) else _channels(row, spread, channels),
    )


def _channels(row: list[float], first: int, channels: int) -> Level:
    return row[first] if channels == 1 else row[first : first + channels]
