"""What every format is turned into: named columns of cells that are not yet interpreted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from .errors import ReadError

ABSENT = object()  # the cell of a JSON object that lacks the field


@dataclass(slots=True)
class Table:
    names: Sequence[str]  # "" for a column with no name
    length: int
    cells: Callable[[int, int], list[Any]]  # (column, how many rows); a column is built only if it is used
    lines: Sequence[int] | None = None  # each row's line in the file
    delimiter: str | None = None  # None for JSON
    learned: dict[str, Any] = field(default_factory=dict)  # options that the cells have settled
    assumed: dict[str, str] = field(default_factory=dict)  # options that only a convention has settled
    records: bool = False  # JSON objects, one a point
    other_sheets: Sequence[str] = ()  # of its workbook

    def column(self, index: int) -> "Column":
        return Column(self, self.names[index], index, self.cells(index, self.length))

    def label(self, index: int) -> str:
        name = self.names[index]
        return name if name and name.isprintable() and len(name) <= 60 else f"column {index + 1}"


@dataclass(slots=True)
class Column:
    table: Table
    name: str
    index: int
    cells: list[Any]
    rows: Sequence[int] | None = None  # each cell's row, if the cells are only some of the column's

    def error(self, row: int, reason: str, option: str | None = None, *choices: str) -> ReadError:
        row = row if self.rows is None else self.rows[row]
        line = None if self.table.lines is None else self.table.lines[row]
        return ReadError(self.table.label(self.index), reason, row, line=line, option=option, choices=choices)
