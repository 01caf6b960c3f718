"""What a column seems to hold, by its name and its first rows."""

from collections import Counter
from difflib import get_close_matches
from itertools import pairwise

from .dates import COMPACT_DAY, is_date
from .names import meaning
from .numbers import is_missing, is_number
from .table import Table
from .times import PER_SECOND, unit_by_size

SAMPLE = 200  # rows that are looked at to tell what a column holds
_YEAR_2001, _YEAR_2050 = 1.0e9, 2.5e9
_LEAST_DATE = 19_000_101  # of those written as one number


def is_epoch(cell: object) -> bool:
    try:
        number = float(str(cell))
    except ValueError:
        return False
    return _YEAR_2001 <= number / PER_SECOND[unit_by_size(number)] < _YEAR_2050


def first_cell(table: Table, index: int) -> object:
    cells = table.cells(index, 1)
    if cells and not is_missing(cells[0]):
        return cells[0]
    return next((cell for cell in table.cells(index, SAMPLE) if not is_missing(cell)), None)


def has_numbers(table: Table, index: int) -> bool:
    return any(map(is_number, table.cells(index, SAMPLE)))


def _plain_number(cell: object) -> float:
    return float(str(cell).replace(",", "."))


def steps_of(table: Table, index: int) -> set[float]:
    """The differences between neighbours; empty if the cells are not plain numbers."""
    try:
        numbers = [_plain_number(cell) for cell in table.cells(index, SAMPLE)]
    except ValueError:
        return set()
    return {after - before for before, after in pairwise(numbers)}


def is_ordered(table: Table, index: int) -> bool:
    steps = steps_of(table, index)
    return table.length == 1 or len({step > 0 for step in steps if step}) == 1


def is_regular(table: Table, index: int) -> bool:
    """Whether Unix times tick by a step that fits the day, but for a few gaps."""
    steps, rows = steps_of(table, index), min(table.length, SAMPLE)
    if rows < 3 or 0 in steps or not 1 <= len(steps) <= 1 + rows // 10 or not is_ordered(table, index):
        return False
    first = _plain_number(table.cells(index, 1)[0])
    shorter, longer = sorted((min(map(abs, steps)), 86_400.0 * PER_SECOND[unit_by_size(first)]))
    return longer % shorter == 0


def counts_rows(table: Table, index: int) -> bool:
    return table.length > 2 and steps_of(table, index) in ({1.0}, {-1.0})


def could_be_durations(table: Table, index: int) -> bool:
    plain = meaning(table.names[index]).word in ("time", "times", "t")
    return plain and 0 <= _plain_number(table.cells(index, 1)[0]) < _LEAST_DATE


def hardly_varies(table: Table, index: int) -> bool:
    cells = Counter(map(str, table.cells(index, SAMPLE)))
    return max(cells.values()) >= 0.9 * cells.total()


def is_day(cell: object) -> bool:
    return isinstance(cell, str) and ":" not in cell and (is_date(cell) or bool(COMPACT_DAY.fullmatch(cell)))


def is_nearly_time(name: str) -> bool:
    word = meaning(name).word
    hinted = (
        word.endswith(("timestamp", "date")) or name.lower().endswith(("_at", "_ts")) or word in ("x", "dt")
    )
    return hinted or bool(get_close_matches(word, ("time", "times", "timestamp"), cutoff=0.75))


def is_pandas_index(table: Table, index: int) -> bool:
    """pandas writes its index first, with no name."""
    return index == 0 and table.names[0] in ("", "Unnamed: 0") and all(table.names[1:])
