"""Where a table starts below its titles, and which row names its columns."""

import re
from collections import Counter

from .dates import is_clock, is_date
from .errors import NoRows, ReadError, show
from .names import meaning
from .numbers import is_missing, is_number
from .options import Options
from .units import is_amount

HEAD = 300  # the table must start within this many lines
SAMPLE = 12  # lines from the end of the head, which show the table's shape

_MOST_COLUMNS = 1024
_UNIT = re.compile(r"[(\[].*[)\]]|units?", re.IGNORECASE)
_ONE_LINE = "write one point a line (curl -d drops line ends; --data-binary keeps them)"

Row = list[str]


def is_datum(cell: str, units: bool = False) -> bool:
    return (is_amount if units else is_number)(cell) or is_date(cell) or is_clock(cell)


def has_known_name(row: Row) -> bool:
    """Whether a cell is a name that we know, with no data beside it that would make the row a record."""
    named = any(meaning(cell).role in ("time", "value") for cell in row if not cell[:1].isdigit())
    return named and not any(map(is_datum, row))


def find_header(head: list[tuple[int, Row]], delimiter: str, options: Options) -> tuple[Row, int]:
    """The columns' names, and the place in the head where the data starts."""
    if not head:
        raise NoRows("body", "there is no data: the text is empty")
    rows = [row for _, row in head]
    if max(map(len, rows)) > _MOST_COLUMNS:
        raise ReadError("body", f"a row has more than {_MOST_COLUMNS:,} columns; {_ONE_LINE}")
    units = options.lenient
    if options.lenient and len(rows) > 1 and _names_by_number(*rows[:2]):
        return rows[0], 1
    shapes = Counter(_shape(row, units) for row in reversed(rows[-SAMPLE:]) if not has_known_name(row))
    shape = max(shapes, key=lambda shape: shapes[shape] * len(shape), default=())
    if not shape:
        return _header_without_data(head, delimiter)
    start = next(i for i, row in enumerate(rows) if _shape(row, units) == shape and not has_known_name(row))
    width = len(_trimmed(rows[start]))
    while start and not _is_header(rows[start - 1], shape, units):
        start -= 1  # a first row with a gap or a slip in it is still a row
    if start and len(rows[start]) > 1 and set(map(str.strip, rows[start])) <= {"", "-"}:
        start += 1  # a row of units, where no column has one
    above = [_uncommented(row, delimiter) for row in rows[:start]]
    known = [index for index, row in enumerate(above) if has_known_name(row) and len(row) >= width]
    if known and not _is_group_names(above[known[-1]], above[-1]):
        # One row of units may follow the names. Anything else between them and the data is bad data.
        after = known[-1] + 1
        return above[known[-1]], after + (after < start and _is_units(rows[after]))
    above = [row for row in above if not all(map(is_missing, row))]
    if not above or (len(above[-1]) == 1 < width and not has_known_name(above[-1])):
        # With no header, a line of words that has a number in it is more likely prose than a row.
        wordy = not all(is_datum(cell, units) or is_missing(cell) for cell in rows[start])
        if wordy and not options.value_column and (delimiter == " " or len(rows) == 1):
            raise _no_rows(*head[start], delimiter)
        return [""] * Counter(map(len, rows[start:])).most_common(1)[0][0], start
    if width == 1 and above[-1][0][:1].isdigit():
        reason = f"{show(above[-1][0])} is not a number. If it is a title"
        line = head[start - 1][0]
        raise ReadError("body", reason, line=line, option="skip_lines", choices=[str(line)])
    return above[-1], start


def _names_by_number(row: Row, below: Row) -> bool:
    """As in "time,200,404,500", and as pandas writes columns that have no names."""
    if len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]:
        return True
    timed = meaning(row[0]).role == "time" and not row[0][:1].isdigit() and is_datum(below[0])
    return timed and len(row) == len(below) and any(map(is_datum, row))


def _header_without_data(head: list[tuple[int, Row]], delimiter: str) -> tuple[Row, int]:
    for index, (line, row) in enumerate(head):
        if has_known_name(row):
            if len(head) == 1 and any(re.search(r"\d[-.:/]\d", cell) for cell in row):
                raise _no_rows(line, row, delimiter)
            return row, index + 1
    if all(is_missing(cell) for cell in head[-1][1]) and head[0][1] != ["null"]:
        return [""] * len(head[-1][1]), int(not all(is_missing(cell) for cell in head[0][1]))
    raise _no_rows(*head[0], delimiter)


def _no_rows(line: int, row: Row, delimiter: str) -> NoRows:
    reason = f"expected JSON or rows of numbers, got {show(delimiter.join(row))}"
    glued = len(row) > 2 and delimiter != " "
    return NoRows("body", f"{reason}; {_ONE_LINE}" if glued else reason, line=line)


def _shape(row: Row, units: bool) -> tuple[int, ...]:
    return tuple(index for index, cell in enumerate(row) if is_datum(cell, units))


def _is_header(row: Row, shape: tuple[int, ...], units: bool) -> bool:
    over_data = [row[index] for index in shape if index < len(row)]
    if row == ["", "0"]:  # pandas writes a Series with no name so
        return True
    if has_known_name(row):
        return True
    if any(is_datum(cell, units) for cell in over_data):
        return False
    return not over_data or not all(map(is_missing, over_data))


def _is_group_names(row: Row, last: Row) -> bool:
    """Whether a row such as "Details,Values" stands above the real names, which are in `last`."""
    timed = any(meaning(cell).role == "time" for cell in row)
    return last is not row and len(last) > 1 and not timed and not _is_units(last)


def _is_units(row: Row) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    return any(map(_UNIT.fullmatch, cells)) or len(cells) < len(row) or not row[0]


def _trimmed(row: Row) -> Row:
    return row[: max(index for index, cell in enumerate(row) if cell.strip()) + 1]


def _uncommented(row: Row, delimiter: str) -> Row:
    return row[1:] if delimiter == " " and row[0] == "#" else row
