"""From a table to numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from streaming_core.errors import InputError
from streaming_core.models import model_named
from streaming_core.points import Points, gather
from streaming_core.settings import Settings

from .columns import choose
from .errors import ReadError, TooLarge
from .numbers import read_numbers
from .options import Limits, Options
from .table import Table
from .times import Times, read_times


@dataclass(slots=True)
class Series:
    """Points in the order of the file."""

    values: NDArray[np.float64] | None  # (n,) or (n, channels); NaN is missing; None for times alone
    times: Times | None = None
    weights: dict[str, NDArray[np.float64]] = field(default_factory=dict)  # sigma, exposure or trials
    lines: Sequence[int] | None = None
    picked: bool = False  # the user named the values' column, so one that the model cannot use is just extra

    def __len__(self) -> int:
        column = self.times if self.values is None else self.values
        return 0 if column is None else len(column)

    def after(self, count: int) -> "Series":
        """Without its first points."""
        rows = slice(count, None)
        return Series(
            None if self.values is None else self.values[rows],
            None if self.times is None else self.times[rows],
            {name: column[rows] for name, column in self.weights.items()},
            None if self.lines is None else self.lines[rows],
            self.picked,
        )

    def points(self, settings: Settings, now: float | None = None) -> tuple[Points, int]:
        """The checked points in order of time, and how many were missing. Without times, all get `now`."""
        times = np.full(len(self), now) if self.times is None and now is not None else self.times
        usable = model_named(settings.model).column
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
    times = None
    if choice.time is not None:
        column = table.column(choice.time)
        if choice.clock is not None:
            clocks = table.column(choice.clock).cells
            column.cells = [f"{day} {clock}" for day, clock in zip(column.cells, clocks, strict=True)]
        times = read_times(column, options, now)
        if times is None and times_only:
            raise column.error(0, "this model needs times")
    channels = [read_numbers(table.column(index), options.decimal) for index in choice.values]
    values = np.column_stack(channels) if len(channels) > 1 else channels[0] if channels else None
    weights = {name: read_numbers(table.column(i), options.decimal) for name, i in choice.weights.items()}
    return Series(values, times, weights, table.lines, bool(options.value_column))
