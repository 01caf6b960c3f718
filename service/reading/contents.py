"""All that a file holds: each series with its name, and the columns that were not read."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.contract import limits
from service.contract.labels import name_for

from .series import Series
from .units import unit_named


@dataclass(slots=True)
class Columns:
    """The names of those that a series was read from."""

    time: list[str] = field(default_factory=list)  # several where the time of day stands apart
    values: list[str] = field(default_factory=list)  # several for channels
    weights: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    series: list[str] = field(default_factory=list)  # those that name it or give its labels
    rows: list[str] = field(default_factory=list)  # those that label its rows


@dataclass(slots=True)
class NamedSeries:
    name: str  # a valid name for a stream, and unique in the file
    series: Series
    labels: dict[str, str] = field(default_factory=dict)
    columns: Columns = field(default_factory=Columns)
    unit: str = ""  # of the values, if the cells or a column of units gave one
    row_labels: dict[str, Sequence[str]] = field(default_factory=dict)  # by column, the commit first

    def rows(self) -> NDArray[np.intp]:
        """The row of each of `series.points()`, which are sorted and lack the missing values."""
        series = self.series
        rows = np.arange(len(series)) if series.times is None else np.argsort(series.times, kind="stable")
        if series.values is None or not len(rows):
            return rows
        return rows[~np.isnan(series.values[rows]).reshape(len(rows), -1).any(axis=1)]

    def labels_at(self, row: int) -> dict[str, str]:
        return {column: cells[row] for column, cells in self.row_labels.items() if cells[row]}

    def take(self, rows: slice) -> "NamedSeries":
        row_labels = {column: cells[rows] for column, cells in self.row_labels.items()}
        return replace(self, series=self.series.take(rows), row_labels=row_labels)

    def in_base_unit(self) -> "NamedSeries":
        """In seconds or bytes, say, so that a stream's unit does not depend on the file."""
        base, size = unit_named(self.unit)
        if size == 1 or self.series.values is None:
            return self
        weights = {name: w * size if name == "sigma" else w for name, w in self.series.weights.items()}
        series = replace(self.series, values=self.series.values * size, weights=weights)
        return replace(self, series=series, unit=base)


@dataclass(slots=True)
class Contents:
    series: list[NamedSeries]  # at least one, in the order of the file
    skipped: dict[str, str] = field(default_factory=dict)  # each column or sheet that was not read, and why

    def has_named_columns(self) -> bool:
        """Not so a bare list of numbers."""
        used = [name for names in self.columns().values() for name in names]
        return used != ["column 1"]

    def columns(self) -> dict[str, Any]:
        """The columns of all the series together, by their use, and those that were skipped."""
        uses = {
            use: list(dict.fromkeys(name for one in self.series for name in getattr(one.columns, use)))
            for use in Columns.__dataclass_fields__
        }
        return {**uses, "skipped": self.skipped}


def series_name(metric: str, labels: Mapping[str, str]) -> str:
    """As Prometheus prints it: `cpu{host="a"}`. What cannot be, `give_usable_names` will mend."""
    return name_for(metric, labels) or " ".join([metric, *labels.values()])


def give_usable_names(series: Sequence[NamedSeries]) -> None:
    """Make each name printable and short enough for a stream, and number those that repeat."""
    uses: Counter[str] = Counter()
    for one in series:
        name = "".join(letter if letter.isprintable() else " " for letter in one.name).strip()
        one.name = name = name[: limits.NAME_LENGTH - len(" (1000000)")] or "value"
        while uses[one.name]:
            uses[name] += 1
            one.name = f"{name} ({uses[name]})"
        uses[one.name] += 1
