"""What separates the columns."""

import csv
from itertools import pairwise

from .clues import is_epoch
from .errors import ReadError, show
from .header import HEAD, SAMPLE, Row, has_known_name, is_datum
from .numbers import is_number
from .options import DELIMITERS, NO_DELIMITER, Options

_LOOKED_AT = 2000  # characters of a line


def find_delimiter(text: str, options: Options, skipped: int) -> str:
    """The one in a header that we know; else the one that leaves the most characters in numbers and dates."""
    head = [line[:_LOOKED_AT] for line in text[:1_000_000].split("\n", HEAD)[:HEAD]]
    lines = [line.strip(" ") for line in head if line.strip(" \t,;|")]
    sample = lines[-SAMPLE:]
    marks = [mark for mark in "\t;|," if any(mark in line for line in sample)]
    for line, following in pairwise([*lines, "".join(marks)]):
        for mark in marks:
            if (
                not line[0].isdigit()
                and mark in line
                and mark in following
                and has_known_name(_split(line, mark))
            ):
                return mark
    if sum(" " in line for line in sample) > len(sample) / 2:
        marks.append(" ")

    def score(mark: str) -> int:
        cells = (cell for line in sample for cell in _split(line, mark) if is_datum(cell, options.lenient))
        return sum(len(cell.strip().rstrip(",")) for cell in cells)  # or the space would win in "1, 2"

    best = max([*marks, NO_DELIMITER], key=score) if marks else NO_DELIMITER
    if best != NO_DELIMITER:
        return best
    numbers = [line for line in lines if is_number(line)]
    for mark in ", ":
        if mark in marks and numbers and all(mark in line for line in numbers):
            separates = _separates(mark, lines, numbers, options)
            if separates is None:
                line_number = skipped + [line.strip(" ") for line in head].index(numbers[0]) + 1
                reason = f"{show(numbers[0])} could be one number or {numbers[0].count(mark) + 1} columns"
                choices = [
                    name for name, character in DELIMITERS.items() if character in (mark, NO_DELIMITER)
                ]
                raise ReadError("body", reason, line=line_number, option="delimiter", choices=choices)
            return mark if separates else NO_DELIMITER
    return NO_DELIMITER


def _separates(mark: str, lines: list[str], numbers: list[str], options: Options) -> bool | None:
    """Whether lines such as "1,5" or "1 234" are two columns or one number. None if nothing tells."""
    first = lines.index(numbers[0])
    if first:
        above = _split(lines[first - 1], mark)
        if len(above) == 1 or mark == "," or has_known_name(above):
            return len(above) > 1
    rows = [_split(line, mark) for line in numbers]
    if len(set(map(len, rows))) > 1 or (mark == "," and options.decimal == "comma"):
        return False
    return True if options.time_column or options.value_column or _starts_with_times(rows) else None


def _starts_with_times(rows: list[Row]) -> bool:
    if not all(row and row[0].isdecimal() and len(row[0]) < 20 for row in rows):
        return False
    steps = {int(after[0]) - int(before[0]) for before, after in pairwise(rows)}
    return all(is_epoch(row[0]) for row in rows) or (len(rows) > 2 and len(steps) == 1 and steps != {0})


def _split(line: str, delimiter: str) -> Row:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
