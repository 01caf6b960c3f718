"""From a table to numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from streaming_core.errors import InputError
from streaming_core.models import model_named
from streaming_core.points import Points, gather
from streaming_core.settings import Settings

from .columns import choose
from .dates import in_header_zone, with_clock
from .errors import ReadError, TooLarge
from .labels import check_one_series
from .numbers import read_numbers
from .options import ALL_ROWS, Limits, Options
from .table import ABSENT, Column, Table
from .times import Times, read_times

Item = TypeVar("Item")


@dataclass(slots=True)
class Series:
    """Points in the order of the file."""

    values: NDArray[np.float64] | None  # (n,) or (n, channels); NaN is missing; None for times alone
    times: Times | None = None
    weights: dict[str, NDArray[np.float64]] = field(default_factory=dict)  # sigma, exposure or trials
    lines: Sequence[int] | None = None
    picked: bool = False  # the user named the values' column, so one that the model cannot use is just extra
    booleans: NDArray[np.bool_] | None = None  # the rows with true or false, which only `binary` takes
    counts_events: bool = False  # the values say how many events there were, so they are never the times

    def __len__(self) -> int:
        column = self.times if self.values is None else self.values
        return 0 if column is None else len(column)

    def is_newest_first(self) -> bool:
        return self.times is not None and len(self.times) > 1 and bool(self.times[0] > self.times[-1])

    def take(self, rows: slice | NDArray[np.intp]) -> "Series":
        return Series(
            None if self.values is None else self.values[rows],
            None if self.times is None else self.times[rows],
            {name: column[rows] for name, column in self.weights.items()},
            None if self.lines is None else picked(self.lines, rows),
            self.picked,
            None if self.booleans is None else self.booleans[rows],
            self.counts_events,
        )

    def points(self, settings: Settings, now: float | None = None) -> tuple[Points, int]:
        """The checked points in order of time, and how many were missing. Without times, all get `now`."""
        times = np.full(len(self), now) if self.times is None and now is not None else self.times
        model = model_named(settings.model)
        if self.booleans is not None and self.booleans.any() and settings.model != "binary":
            row = int(self.booleans.argmax())
            reason = "true is not a number, nor is false; only the binary model takes them"
            raise ReadError("value", reason, row, line=None if self.lines is None else self.lines[row])
        if model.times_alone and times is None and self.counts_events:
            raise ReadError("body", "this model needs times, and no field is named 'time'")
        usable = model.column
        weights = {name: column for name, column in self.weights.items() if name == usable or not self.picked}
        try:
            return gather(settings, self.values, times, model=None, rows_before=0, **weights)
        except InputError as error:
            if error.field in weights and error.field != usable:
                reason = f"{error.reason}. To ignore it, name the column of values"
                raise ReadError(error.field, reason, option="value_column", choices=["NAME"]) from None
            line = None if self.lines is None or error.row is None else self.lines[error.row]
            raise ReadError(error.field, error.reason, error.row, line=line) from None


def interpret(table: Table, options: Options, limits: Limits, times_only: bool, now: float | None) -> Series:
    if limits.max_points is not None and table.length > limits.max_points:
        raise TooLarge("body", f"more than {limits.max_points:,} points; send them in parts")
    if not table.length:
        return Series(None, np.empty(0)) if times_only else Series(np.empty(0))
    choice = choose(table, options, times_only)
    series = Series(None, lines=table.lines, picked=bool(options.value_column))
    series.counts_events = times_only and table.records
    if choice.time is not None:
        column = time_column(table, choice.time, choice.clock)
        series.times = read_times(column, options, now)
        if series.times is None and times_only and not table.records:
            raise column.error(0, "this model needs times")
        # Events from several sources add up, but values do not.
        if series.times is not None and not times_only and ALL_ROWS not in options.where:
            check_one_series(table, series.times, choice.unused)
    channels = [read_values(table.column(index), options, series) for index in choice.values]
    if channels:
        series.values = np.column_stack(channels) if len(channels) > 1 else channels[0]
    elif series.times is None:
        series.values = np.ones(table.length)
    series.weights = {
        name: read_numbers(table.column(i), options.decimal) for name, i in choice.weights.items()
    }
    return series


def time_column(table: Table, time: int, clock: list[int]) -> Column:
    """Each row's time in one cell, with its time of day and the zone that the header names."""
    column = table.column(time)
    if clock:
        column.cells = list(map(with_clock, column.cells, *(table.column(index).cells for index in clock)))
    for index in (*clock, time):
        column.cells = in_header_zone(column, table.names[index])
    return column


def picked(items: Sequence[Item], rows: slice | NDArray[np.intp]) -> Sequence[Item]:
    return items[rows] if isinstance(rows, slice) else [items[row] for row in rows.tolist()]


def read_values(column: Column, options: Options, series: Series, finite: bool = True) -> NDArray[np.float64]:
    if series.counts_events:
        column.cells = [1 if cell is ABSENT else cell for cell in column.cells]
    try:
        return read_numbers(column, options.decimal, finite)
    except ReadError:
        booleans = np.array([type(cell) is bool for cell in column.cells])
        if not booleans.any():
            raise
    series.booleans = booleans if series.booleans is None else booleans | series.booleans
    cells = [int(cell) if type(cell) is bool else cell for cell in column.cells]
    return read_numbers(replace(column, cells=cells), options.decimal)
