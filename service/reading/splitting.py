"""From a table to every series in it: one for each column of values and each combination of labels."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from service.contract.labels import labels_of
from streaming_core.settings import LARGEST

from .clues import SAMPLE, is_pandas_index
from .columns import find, handle
from .contents import Columns, Contents, NamedSeries, series_name
from .errors import ReadError, TooLarge
from .grouping import Rows, groups, telling_columns
from .labels import label_text
from .layout import Layout, lay_out
from .names import meaning, names_metric
from .numbers import is_missing, read_numbers, refuse_infinite, shared_mark
from .options import ALL_ROWS, FileOptions, Limits
from .series import Series, picked, read_values, time_column
from .table import Column, Table
from .times import read_times
from .units import split_unit, to_one_unit

_MOST_WORD_COLUMNS = 32
_DEBRIS = re.compile(r"\x1b\[[\d;]*m|\0")  # a terminal's colours, and the padding of fixed widths


def split(table: Table, options: FileOptions, limits: Limits) -> Contents:
    layout = lay_out(table, options)
    if limits.max_points is not None and table.length * len(layout.choice.values) > limits.max_points:
        raise TooLarge("body", f"more than {limits.max_points:,} values; send them in parts")
    if len(layout.choice.values) > 1 and not options.decimal:
        # "2,364" is in doubt within its column, but not beside a "46.44" in the next.
        cells = (split_unit(cell)[0] for index in layout.choice.values for cell in table.cells(index, SAMPLE))
        options = options.model_copy(update={"decimal": shared_mark(cells)})
    return _Splitter(table, options, layout).contents(limits)


class _Splitter:
    def __init__(self, table: Table, options: FileOptions, layout: Layout) -> None:
        self._table, self._options, self._choice = table, options, layout.choice
        self._whole = self._read_shared()
        self._amounts = {index: self._read_amounts(index) for index in self._choice.values}
        words = layout.words[:_MOST_WORD_COLUMNS]
        self._unused = sorted({*self._choice.unused, *layout.words} - {*words})
        self._texts = {index: self._read_texts(index) for index in words}
        self._revision = layout.revision if layout.revision in words else None
        self._telling = self._find_telling()
        self._groups = groups((self._texts[index] for index in self._telling), table.length)
        self._units = next((index for index in words if self._holds_units(index)), None)
        # What never varies within a series describes it; what does, describes its rows.
        others = [index for index in self._texts if index != self._units or index in self._telling]
        self._labels = [i for i in others if i != self._revision and self._is_steady(self._texts[i])]
        self._row_labels = sorted(set(others) - set(self._labels), key=lambda i: (i != self._revision, i))

    def contents(self, limits: Limits) -> Contents:
        values, chosen = self._choice.values, bool(self._options.value_column)
        channels = [values] if chosen else [[index] for index in values]
        count = len(channels) * len(self._groups)
        if limits.max_series is not None and count > limits.max_series:
            raise TooLarge(
                "body", f"{count:,} series, and the most is {limits.max_series:,}; send them in parts"
            )
        for index, (numbers, _) in self._amounts.items():
            if count == 1:
                refuse_infinite(self._table.column(index), numbers)
            numbers[np.isinf(numbers)] = np.nan  # one ratio over zero must not cost the user every series
        found = [self._series(columns, rows) for columns in channels for rows in self._groups]
        # In a table that is both wide and long, not every source has every metric.
        filled = [one for one in found if one.series.values is None or not np.isnan(one.series.values).all()]
        return Contents(
            filled if filled and min(len(channels), len(self._groups)) > 1 else found, self._skipped()
        )

    def _read_shared(self) -> Series:
        """All but the values."""
        table, options, choice = self._table, self._options, self._choice
        whole = Series(None, lines=table.lines, picked=bool(options.value_column))
        if choice.time is not None:
            whole.times = read_times(time_column(table, choice.time, choice.clock), options, None)
        whole.weights = {
            name: read_numbers(table.column(i), options.decimal) for name, i in choice.weights.items()
        }
        return whole

    def _read_amounts(self, index: int) -> tuple[NDArray[np.float64], Sequence[str]]:
        """A column's numbers, and the unit of each if any has one."""
        column = self._table.column(index)
        try:
            return read_values(column, self._options, self._whole, finite=False), []
        except ReadError:
            column.cells, units = map(list, zip(*map(split_unit, column.cells), strict=True))
            return read_values(column, self._options, self._whole, finite=False), units

    def _read_texts(self, index: int) -> list[str]:
        texts = ["" if cell is None else label_text(cell) for cell in self._table.column(index).cells]
        cleaned = {text: _DEBRIS.sub("", text) for text in set(texts)}
        return [cleaned[text] for text in texts]

    def _find_telling(self) -> list[int]:
        if self._options.group_by:
            given = [find(self._table, name, "group_by") for name in self._options.group_by]
            self._texts |= {index: self._read_texts(index) for index in given}
            self._unused = [index for index in self._unused if index not in given]
            return given
        if ALL_ROWS in self._options.where:
            return []
        found = next(filter(None, map(self._telling_by, self._moments())), [])
        self._texts |= {index: self._read_texts(index) for index in found if index not in self._texts}
        self._unused = [index for index in self._unused if index not in found]
        self._choice.values = [index for index in self._choice.values if index not in found]
        if found:
            self._table.learned["group_by"] = tuple(handle(self._table, index) for index in found)
        return found

    def _telling_by(self, moments: Rows) -> list[int]:
        *others, last = self._choice.values
        # Whole numbers, such as a core's or a benchmark's size, may be labels too. The last are the values.
        spare = [] if self._options.value_column else list(filter(self._is_whole, others))
        shared = 2 * int(moments.max()) < len(moments)
        numeric = {i: self._read_texts(i) for i in (*self._unused, *spare)[:_MOST_WORD_COLUMNS] if shared}
        values = self._amounts[last][0].reshape(len(moments), -1)[:, 0]
        values = np.where(np.abs(values) < LARGEST, values, np.nan)
        return telling_columns(self._table, self._texts | numeric, numeric, moments, values)

    def _is_whole(self, index: int) -> bool:
        numbers = self._amounts[index][0]
        return bool((numbers == np.rint(numbers)).all())

    def _moments(self) -> Iterator[Rows]:
        """Ways to rank the rows so that those taken together are equal: by time, then by commit."""
        moments = np.arange(self._table.length)
        if self._whole.times is not None:
            yield np.unique(self._whole.times, return_inverse=True)[1]
        if self._revision is not None:
            for rank, rows in enumerate(groups([self._texts[self._revision]], self._table.length)):
                moments[rows] = rank
        if self._revision is not None or self._whole.times is None:
            yield moments

    def _holds_units(self, index: int) -> bool:
        return len(self._choice.values) == 1 and meaning(self._table.names[index]).word in ("unit", "units")

    def _is_steady(self, texts: Sequence[str]) -> bool:
        return all(len(set(picked(texts, rows))) == 1 for rows in self._groups)

    def _series(self, columns: list[int], rows: Rows) -> NamedSeries:
        series = replace(self._whole) if len(self._groups) == 1 else self._whole.take(rows)
        values, units = zip(*(self._in_one_unit(index, rows) for index in columns), strict=True)
        series.values = np.column_stack(values) if len(values) > 1 else values[0]
        return self._described(series, columns, rows, units[0] if len(units) == 1 else "")

    def _in_one_unit(self, index: int, rows: Rows) -> tuple[NDArray[np.float64], str]:
        numbers, units = self._amounts[index]
        values, units = numbers[rows], units or ([] if self._units is None else self._texts[self._units])
        if not units or values.ndim > 1:
            return values, ""
        column = Column(self._table, self._table.names[index], index, [], rows.tolist())
        return values, to_one_unit(column, values, picked(units, rows))

    def _described(self, series: Series, columns: list[int], rows: Rows, unit: str) -> NamedSeries:
        label, choice = self._table.label, self._choice
        labels = {index: self._texts[index][rows[0]] for index in self._labels}
        telling = {index: labels[index] for index in self._telling if index in labels}
        metric = ", ".join(self._table.names[index] or label(index) for index in columns)
        if len(choice.values) == 1:
            naming = next((i for i in (*telling, *labels) if names_metric(self._table.names[i])), None)
            if naming is not None and labels[naming]:
                metric = labels.pop(naming)
                telling.pop(naming, None)
            elif len(telling) == 1 and meaning(metric).role == "value":
                metric = telling.popitem()[1]  # as the same table would name it, were it wide
        used = Columns(
            [label(index) for index in (choice.time, *choice.clock) if index is not None],
            [label(index) for index in columns],
            [label(index) for index in choice.weights.values()],
            [] if self._units is None else [label(self._units)],
            [label(index) for index in self._labels],
            [label(index) for index in self._row_labels],
        )
        return NamedSeries(
            series_name(metric, {label(index): text for index, text in telling.items()}),
            series,
            labels_of(metric) | {label(index): text for index, text in labels.items() if text},
            used,
            unit,
            {label(index): picked(self._texts[index], rows) for index in self._row_labels},
        )

    def _skipped(self) -> dict[str, str]:
        table, skipped = self._table, {}
        for index in self._unused:
            if all(map(is_missing, table.column(index).cells)):
                if table.names[index]:
                    skipped[table.label(index)] = "empty"
            elif is_pandas_index(table, index):
                skipped[table.label(index)] = "row numbers"
            else:
                skipped[table.label(index)] = "not the value"
        return skipped
