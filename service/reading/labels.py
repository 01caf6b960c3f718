"""Long tables, such as "time,host,value", in which a column of labels tells several series apart."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .columns import find, handle
from .errors import NoRows, ReadError, show
from .names import HOUR_WORDS, meaning
from .options import ALL_ROWS, Options
from .table import Table
from .times import Times

_SAMPLE = 20_000  # of the earliest rows
_MOST_COLUMNS = 16
# These divide a time, as in "year,quarter,value", so their rows are one series in the file's order.
PARTS_OF_A_TIME = HOUR_WORDS | {
    *("period", "quarter", "qtr", "q", "month", "mon", "week", "wk", "weekday", "day", "dow"),
    *("hr", "h", "minute", "min", "second"),
}


def select(table: Table, options: Options) -> Table:
    """The rows that `where` asks for."""
    conditions = [condition.partition("=") for condition in options.where if condition != ALL_ROWS]
    if not conditions or not table.length:
        return table
    rows: Sequence[int] = range(table.length)
    for name, _, label in conditions:
        cells = table.cells(find(table, name, "where"), table.length)
        rows = [row for row in rows if label_text(cells[row]) == label.strip()]
        if not rows:
            raise NoRows("body", f"no row has {show(label)} under {show(name)}")

    def selected(index: int, count: int) -> list[Any]:
        wanted = rows[:count]
        cells = table.cells(index, wanted[-1] + 1)
        return [cells[row] for row in wanted]

    lines = None if table.lines is None else [table.lines[row] for row in rows]
    return replace(table, length=len(rows), cells=selected, lines=lines)


def check_one_series(table: Table, times: Times, unused: Sequence[int]) -> None:
    """Refuse a table in which most rows share a time, and labels account for that."""
    unused = [index for index in unused if meaning(table.names[index]).word not in PARTS_OF_A_TIME]
    if not unused:
        return
    rows = np.argsort(times, kind="stable")[:_SAMPLE].tolist()
    _, ranks, sharing = np.unique(times[rows], return_inverse=True, return_counts=True)
    if 2 * sharing[sharing > 1].sum() < len(rows):
        return
    columns = {}
    for index in unused[:_MOST_COLUMNS]:
        cells = table.cells(index, max(rows) + 1)
        labels = [label_text(cells[row]) for row in rows]
        if 1 < len(set(labels)) <= len(rows) / 2:
            columns[index] = labels
    # One column may do it, or all together, as in "time,host,metric,value".
    for group in [*([index] for index in columns), list(columns)] if columns else []:
        if are_series(ranks.tolist(), list(zip(*(columns[index] for index in group), strict=True))):
            first, second, *_ = dict.fromkeys(columns[group[0]])
            reason = (
                f"the rows are several series at the same times, such as {show(first)} and {show(second)}"
            )
            choices = [f"{handle(table, group[0])}={first[:512]}", ALL_ROWS]
            raise ReadError(table.label(group[0]), reason, option="where", choices=choices)


def are_series(ranks: list[int], labels: list[tuple[str, ...]]) -> bool:
    """A series has one row at a time, and goes on at the next. A note or a status seldom does both."""
    pairs = set(zip(ranks, labels, strict=True))
    goes_on = [(rank + 1, label) in pairs for rank, label in pairs if rank < ranks[-1]]
    return len(pairs) >= 0.9 * len(ranks) and sum(goes_on) > 0.75 * len(goes_on)


def label_text(cell: object) -> str:
    """As the file spells it: JSON's true is not True."""
    return json.dumps(cell, ensure_ascii=False) if isinstance(cell, bool | dict | list) else str(cell).strip()
