"""A column of times: numbers in some unit, or dates. Whole numbers and dates stay exact to the nanosecond."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streaming_core.points import split_times

from .dates import iso_nanoseconds, read_dates, read_iso
from .errors import show
from .names import DATE_WORDS, meaning
from .numbers import is_missing, is_number, packed, read_numbers
from .options import Options, TimeUnit
from .table import ABSENT, Column, Table

Times = NDArray[Any]  # float64 seconds, or datetime64

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
# The year 5138 in seconds and 1973 in milliseconds, so real times in different units do not overlap.
_MOST_SECONDS = 10**11

_FINE_SECONDS = re.compile(r"\d{9,10}\.\d{7,9}", re.ASCII)
_SERIAL_1970 = 25_569  # spreadsheets count days from 30 December 1899
_SERIAL_2000, _SERIAL_2040 = 36_526, 51_136


def read_times(column: Column, options: Options, now: float | None) -> Times | None:
    """None if no row has a time."""
    cells = column.cells
    numbers = _plain_numbers(cells)
    if numbers is not None:
        return _from_numbers(column, numbers, options)
    if (dates := read_iso(cells)) is not None:
        return dates
    absent = [row for row, cell in enumerate(cells) if cell is ABSENT or cell is None]
    if not absent:
        return _from_mixture(column, options)
    if len(absent) == len(cells):
        return None
    # A null is a time that was lost. Stamped now, it would make the rest of the history late.
    lost = [row for row in absent if cells[row] is None]
    if lost or now is None:
        reason = "there is no time here, though other rows have one; give it one, or leave the row out"
        raise column.error((lost or absent)[0], reason)
    given = np.delete(np.arange(len(cells)), absent).tolist()
    times = _from_mixture(replace(column, cells=[cells[row] for row in given], rows=given), options)
    arrival = now if times.dtype.kind == "f" else np.datetime64(round(now * 1e6), "us")
    filled = np.full(len(cells), arrival, np.result_type(times, arrival))
    filled[given] = times
    return filled


def read_time(raw: object, unit: TimeUnit | None = None) -> tuple[float, float]:
    """One time as Unix seconds, and what a float loses of it."""
    if (type(raw) is float or type(raw) is int) and abs(raw) < 9e18:  # the usual case, without arrays
        scale = 1 if unit is None and abs(raw) < _MOST_SECONDS else PER_SECOND[unit or unit_by_size(raw)]
        if scale == 1 or type(raw) is float:
            return raw / scale, 0.0
        whole, rest = divmod(raw, scale)
        seconds = whole + rest / scale
        return seconds, (whole - seconds) + rest / scale
    column = Table(["time"], 1, lambda index, count: [raw]).column(0)
    times = read_times(column, Options(time_unit=unit), None)
    if times is None:
        raise column.error(0, "null is not a time")
    seconds_column, fine = split_times(times)
    return float(seconds_column[0]), 0.0 if fine is None else float(fine[0])


def unit_by_size(number: float) -> str:
    return next((unit for unit, scale in PER_SECOND.items() if abs(number) < _MOST_SECONDS * scale), "ns")


def _plain_numbers(cells: list[Any]) -> NDArray[Any] | None:
    """int64 if all are whole, as numbers or as text; float64 if all are numbers; else None."""
    if isinstance(cells[0], str):
        try:
            return packed([int(cell, 10) for cell in cells], "q")
        except (TypeError, ValueError):
            return None
    whole = packed(cells, "q")
    return packed(cells, "d") if whole is None else whole


def _from_numbers(column: Column, numbers: NDArray[Any], options: Options) -> Times:
    sizes = np.abs(numbers, dtype=np.float64)
    least, most = float(sizes.min()), float(sizes.max())
    if not most < 1e30:
        row = int(np.argmin(sizes < 1e30))
        raise column.error(row, f"{show(column.cells[row])} is not a time")
    if options.date_order == "serial":
        return _from_serial(column, numbers)
    unit = options.time_unit or meaning(column.name).unit
    if unit is None:
        dates = _dates_in_disguise(column, numbers, least, most, options)
        if dates is not None:
            return dates
        unit, smallest = unit_by_size(most), unit_by_size(least)
        if unit != smallest:
            row, other = int(sizes.argmax()), show(column.cells[int(sizes.argmin())])
            reason = f"{show(column.cells[row])} looks like {unit} since 1970, but {other} like {smallest}"
            raise column.error(row, reason, "time_unit", unit, smallest)
    if unit != "s" and numbers.dtype.kind == "i" and most < 9.2e18:
        return numbers.astype(f"datetime64[{unit}]")
    return np.asarray(numbers / PER_SECOND[unit])


def _dates_in_disguise(
    column: Column, numbers: NDArray[Any], least: float, most: float, options: Options
) -> Times | None:
    """Years, 20240131 and a spreadsheet's 45322.5 are numbers too, but not seconds."""
    word, whole = meaning(column.name).word, numbers.dtype.kind == "i"
    if whole and (word == "year" or word in DATE_WORDS) and least >= 1000 and most < 3000:
        return np.asarray(numbers - 1970, "datetime64[Y]").astype("datetime64[s]")
    quoted = whole and isinstance(column.cells[0], str)
    if column.table.delimiter is None and word not in DATE_WORDS and not quoted:
        return None  # a program wrote this JSON, and a count of seconds passes through all these ranges
    if least >= 10_000 and most < 80_000 and word in DATE_WORDS:
        return _from_serial(column, numbers)
    if not whole and least >= _SERIAL_2000 and most < _SERIAL_2040:
        if options.lenient and _are_days_to_the_second(numbers):
            return _from_serial(column, numbers)
        reason = f"{show(column.cells[0])} could be seconds (set the time unit to s) or a spreadsheet's date"
        raise column.error(0, reason, "date_order", "serial")
    for digits in (6, 8, 10, 12, 14) if word in DATE_WORDS else (8, 10, 12, 14):
        if whole and least >= 19 * 10 ** (digits - 2) and most < 21 * 10 ** (digits - 2):
            try:
                dates = _pack([iso_nanoseconds(_spell_out(str(number))) for number in numbers.tolist()])
            except ValueError:
                return None
            if digits != 10 or options.date_order == "ymd":
                return dates
            # Ten digits are also Unix seconds from 2030 to 2036, of which one in a hundred spells an hour.
            if least < most:
                reason = "could be Unix seconds (set the time unit to s) or a date and an hour"
                raise column.error(0, f"{show(column.cells[0])} {reason}", "date_order", "ymd")
    return None


def _are_days_to_the_second(numbers: NDArray[Any]) -> bool:
    """46093.9166666667 is ten at night. As a count of seconds, it would have no reason for those digits."""
    seconds, thousandths = numbers * 86_400, numbers * 1000
    odd = np.abs(thousandths - np.rint(thousandths)) > 0.01
    return bool(odd.sum() >= 3 and (np.abs(seconds - np.rint(seconds)) < 0.005).all())


def _spell_out(digits: str) -> str:
    return f"{digits[:4]}{digits[4:6]}{digits[6:8] or '01'}T{digits[8:] or '00'}"


def _from_serial(column: Column, days: NDArray[Any]) -> Times:
    outside = (days < 0) | (days > 3e6)
    if outside.any():
        row = int(outside.argmax())
        raise column.error(row, f"{show(column.cells[row])} is not a spreadsheet's date")
    milliseconds = np.rint((days - _SERIAL_1970) * 86_400_000.0)  # all that a spreadsheet keeps
    return np.asarray(milliseconds.astype(np.int64), "datetime64[ms]")


def _from_mixture(column: Column, options: Options) -> Times:
    dates: dict[int, str] = {}
    for row, cell in enumerate(column.cells):
        if type(cell) is str and (":" in cell or cell[4:5] == "-" == cell[7:8]):  # spared the slow tests
            dates[row] = cell.strip()
        elif is_missing(cell) or not (isinstance(cell, str) or is_number(cell)):
            raise column.error(row, f"{show(cell)} is not a time" if cell != "" else "the time is empty")
        elif not is_number(cell):
            dates[row] = cell.strip()
    if not dates:
        return _from_number_texts(column, options)
    nanoseconds = read_dates(column, dates, None if options.date_order == "serial" else options.date_order)
    if len(dates) == len(column.cells):
        return _pack(nanoseconds)
    by_row = dict(zip(dates, nanoseconds, strict=True))
    rows = range(len(column.cells))
    return _pack([by_row[row] if row in by_row else _among_dates(column, row, options) for row in rows])


def _from_number_texts(column: Column, options: Options) -> Times:
    cells = column.cells
    finer_than_floats = any(isinstance(cell, str) and _FINE_SECONDS.fullmatch(cell) for cell in cells)
    if finer_than_floats and options.time_unit in (None, "s"):
        return _pack([_among_dates(column, row, options) for row in range(len(cells))])
    whole = _plain_numbers(list(map(str, cells)))
    return _from_numbers(column, read_numbers(column, options.decimal) if whole is None else whole, options)


def _among_dates(column: Column, row: int, options: Options) -> int:
    cell = column.cells[row]
    try:
        number = Decimal(str(cell))
        # Among dates, a small number is far more likely a stray value than a moment in 1970.
        if (0 if options.time_unit else 10**8) <= abs(number) < 10**20:
            return int(number * 10**9 / PER_SECOND[options.time_unit or unit_by_size(float(number))])
    except ArithmeticError:
        pass
    raise column.error(row, f"{show(cell)} is not a time like those of the other rows")


def _pack(nanoseconds: Sequence[int]) -> Times:
    if min(nanoseconds) > -(2**63) and max(nanoseconds) < 2**63:
        return np.array(nanoseconds, np.int64).view("datetime64[ns]")
    # 64 bits of nanoseconds reach only from 1678 to 2262.
    microseconds = [max(min(count // 1000, 2**62), -(2**62)) for count in nanoseconds]
    return np.array(microseconds, np.int64).view("datetime64[us]")
