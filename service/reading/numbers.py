"""Numbers as they are written around the world. A column has one decimal mark, told from all its cells."""

import math
import re
import struct
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .errors import show
from .table import ABSENT, Column

MISSING = frozenset(
    {"", ".", "-", "--", "nan", "-nan", "na", "n/a", "<na>", "null", "none", "nil", "\\n"}
    | {"#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?"}
)

_PLAIN_MARKS = str.maketrans("−－＋．，’\xa0\u202f\u2009", "--+.,'   ")
_NO_THOUSANDS_POINT = re.compile(r"\.(?!\d{3}\b)")
_SYMBOLS = "$€£¥₹%"


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:\d++|{grouped})(?:[{decimal}]\d*+)?|[{decimal}]\d++)(?:[eE][-+]?\d++)?")


_SPELLINGS = {"point": _spelling(".", ","), "comma": _spelling(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}


def is_missing(cell: object) -> bool:
    return cell is None or cell is ABSENT or (isinstance(cell, str) and cell.strip().lower() in MISSING)


def is_number(cell: object) -> bool:
    if not isinstance(cell, str):
        return type(cell) in (int, float)
    text = _bare(cell)
    return any(spelling.fullmatch(text) for spelling in _SPELLINGS.values()) or _is_infinity(text)


def read_numbers(column: Column, decimal: str | None, finite: bool = True) -> NDArray[np.float64]:
    """One number a row, NaN where it is missing; (rows, channels) if the cells are lists."""
    cells = column.cells
    numbers = packed(cells, "d")
    if numbers is None and decimal != "comma":
        with suppress(TypeError, ValueError):
            if _is_for_float(text := " ".join(cells), decimal, column.table.delimiter):
                numbers = packed(list(map(float, cells)), "d")
                if "." in text:
                    column.table.assumed["decimal"] = "point"
    if numbers is None:
        if list in map(type, cells):
            return _read_channels(column, decimal)
        numbers = _read_spelled(column, decimal)
    if finite:
        refuse_infinite(column, numbers)
    return numbers


def refuse_infinite(column: Column, numbers: NDArray[np.float64]) -> None:
    infinite = np.isinf(numbers)
    if infinite.any():
        row = int(infinite.argmax())
        raise column.error(row, f"{show(column.cells[row])} is not a finite number")


def packed(cells: list[Any], code: Literal["d", "q"]) -> NDArray[Any] | None:
    """As float64 or int64, if every cell is such a number. Three times as fast as np.array, and stricter."""
    try:
        array = np.frombuffer(bytearray(struct.pack(f"{len(cells)}{code}", *cells)), code)
    except struct.error:
        return None
    # true and false pack as 1 and 0, so only then are the types worth a look.
    return None if ((array == 0) | (array == 1)).any() and bool in set(map(type, cells)) else array


def _is_for_float(text: str, decimal: str | None, delimiter: str | None) -> bool:
    """Whether float() is sure to be right where it does not fail. It takes 1_0, and 1.234 may be 1,234."""
    if "_" in text:
        return False
    if decimal or delimiter not in (";", "\t"):
        return True
    return delimiter == "\t" and _NO_THOUSANDS_POINT.search(text) is not None


def _read_channels(column: Column, decimal: str | None) -> NDArray[np.float64]:
    width = next(len(cell) for cell in column.cells if isinstance(cell, list))
    for row, cell in enumerate(column.cells):
        if cell is not None and not (isinstance(cell, list) and len(cell) == width > 0):
            raise column.error(row, f"expected a list of {width or 'some'} numbers, one for each channel")
        if cell and list in map(type, cell):
            raise column.error(row, "a channel's value is a number, not another list")
    given = [row for row, cell in enumerate(column.cells) if cell is not None]
    if width > 256 or len(column.cells) * width > 64 * (len(given) * width + len(column.cells)):
        raise column.error(
            given[0], f'{width} channels are too many; for a series, write {{"values": [...]}}'
        )
    channels = [[cell and cell[channel] for cell in column.cells] for channel in range(width)]
    return np.column_stack([read_numbers(replace(column, cells=cells), decimal) for cells in channels])


def _read_spelled(column: Column, decimal: str | None) -> NDArray[np.float64]:
    numbers = np.full(len(column.cells), np.nan)
    texts: dict[int, str] = {}
    for row, cell in enumerate(column.cells):
        if cell is ABSENT:
            raise column.error(row, "the field is absent; write null for a missing value")
        if cell is None:
            continue
        if type(cell) in (int, float):
            numbers[row] = cell if abs(cell) < 1.7e308 or cell != cell else math.inf
        elif isinstance(cell, str) and not is_missing(cell):
            texts[row] = _bare(cell)
        elif not is_missing(cell):
            raise column.error(row, f"{show(cell)} is not a number")
    mark = decimal or _decimal_mark(column, texts)
    fits, to_python = _SPELLINGS[mark].fullmatch, _TO_PYTHON[mark]
    for row, text in texts.items():
        if not fits(text) and not _is_infinity(text):
            how = f" with a decimal {mark}, as the other rows are read" if is_number(text) else ""
            raise column.error(row, f"{show(column.cells[row])} is not a number{how}")
    numbers[list(texts)] = [float(text.translate(to_python)) for text in texts.values()]
    return numbers


def shared_mark(cells: Iterable[object]) -> str | None:
    """The decimal mark of all the cells that show theirs, if they agree."""
    shown = {tuple(_possible_marks(_bare(cell))) for cell in cells if isinstance(cell, str)}
    marks = [marks[0] for marks in shown if len(marks) == 1]
    return marks[0] if len(marks) == 1 else None


def _possible_marks(text: str) -> list[str]:
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]


def _decimal_mark(column: Column, texts: dict[int, str]) -> str:
    doubt = None
    for row, text in texts.items():
        if "," in text or "." in text:
            marks = _possible_marks(text)
            if len(marks) == 1:
                column.table.learned["decimal"] = marks[0]
                return marks[0]
            if marks and doubt is None:
                doubt = row
    if doubt is None:
        return "point"
    # Decimal commas are the reason that a file has semicolons; elsewhere the point is the usual mark.
    usual, sign = ("comma", ",") if column.table.delimiter == ";" else ("point", ".")
    text = texts[doubt]
    # But 1,234 beside a bare 987 looks like thousands.
    hundreds = any(len(other) == 3 and other.isdigit() for other in texts.values())
    suspect = hundreds and column.table.delimiter in (";", "\t") and len(text.lstrip("+-")) < len("100.000")
    if sign in text and not suspect:
        column.table.assumed["decimal"] = usual
        return usual
    as_point, as_comma = (text.translate(_TO_PYTHON[mark]) for mark in ("point", "comma"))
    reason = f"{show(column.cells[doubt])} could be {as_point} or {as_comma}"
    raise column.error(doubt, reason, "decimal", "point", "comma")


def _bare(cell: str) -> str:
    """Without the spaces around it, a currency sign or a per cent sign."""
    text = (cell if cell.isascii() else cell.translate(_PLAIN_MARKS)).strip()
    if text[:1] == "-" and text[1:2] in _SYMBOLS:
        return "-" + text[2:]
    return text.strip(_SYMBOLS).strip()


def _is_infinity(text: str) -> bool:
    return text.lstrip("+-").lower() in ("inf", "infinity")
