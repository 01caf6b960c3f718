"""Which column is the time and which the value: by option, else by name, else by what it holds."""

import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

from .clues import (
    SAMPLE,
    could_be_durations,
    counts_rows,
    first_cell,
    hardly_varies,
    has_numbers,
    is_day,
    is_epoch,
    is_nearly_time,
    is_ordered,
    is_pandas_index,
    is_regular,
    steps_of,
)
from .dates import HOUR, is_clock, is_date
from .errors import ReadError, show
from .names import CLOCK_WORDS, HOUR_WORDS, WEIGHTS, meaning, suggests_time
from .numbers import is_number
from .options import Options
from .table import Table


@dataclass(slots=True)
class Choice:
    time: int | None
    clock: list[int]  # the time of day in a column of its own, or in one for hours and one for minutes
    values: list[int]
    weights: dict[str, int]
    unused: list[int]

    def take(self, values: list[int]) -> None:
        self.values = values
        self.weights = {role: index for role, index in self.weights.items() if index not in values}
        self.unused = [index for index in self.unused if index not in values]


def choose(table: Table, options: Options, times_only: bool) -> Choice:
    """The columns of a table that holds one series."""
    choice = choose_time(table, options, times_only)
    if len(choice.values) > 1 and not options.value_column:
        raise _several(table, choice.values, "value")
    if times_only:
        if choice.time is None and not table.records:
            choice.time, choice.values = _event_times(table, choice.unused, choice.values), []
    elif not choice.values:
        choice.take([lone_value(table, choice)])
    for index, name in enumerate(table.names):
        if meaning(name).role == "stream" and index != choice.time and index not in choice.values:
            _check_one_stream(table, index)
    return choice


def choose_time(table: Table, options: Options, times_only: bool, aside: Collection[int] = ()) -> Choice:
    """The time, and the values if a name or an option tells them. The columns `aside` are not the time."""
    values = [find(table, name, "value_column") for name in options.value_column]
    untimed = (options.time_column or "").lower() == "none"
    time = _given_time(table, options)
    roles = {i: meaning(name).role for i, name in enumerate(table.names) if i != time and i not in values}
    weights = {role: index for index, role in roles.items() if role in WEIGHTS}
    values = values or [index for index, role in roles.items() if role == "value"]
    taken = {*values, *aside}
    free = [i for i, role in roles.items() if role != "stream" and role not in WEIGHTS and i not in taken]
    if time is None and not untimed:
        if table.records and (times_only or "value" in roles.values()):
            time = _record_time(table, free, bool(values))
        else:
            time = _time(table, free, bool(values), times_only)
    time, clock = _day_and_clock(table, time, free, chosen=bool(options.time_column))
    free = [index for index in free if index != time and index not in clock]
    if time is not None:
        spare = [index for index in free if roles[index] == "time" or is_pandas_index(table, index)]
        # A second column named "time" is the measurement only where the user has chosen the first.
        measured = [index for index in spare if options.time_column and has_numbers(table, index)]
        free = [index for index in free if index not in spare] or measured
    return Choice(time, clock, values, weights, free)


def _given_time(table: Table, options: Options) -> int | None:
    wanted = options.time_column or "none"
    return None if wanted.lower() == "none" else find(table, wanted, "time_column")


def find(table: Table, wanted: str, option: str) -> int:
    def plain(name: str) -> str:
        return unicodedata.normalize("NFKC", name).strip().casefold()

    exact = [index for index, name in enumerate(table.names) if name == wanted]
    found = exact or [index for index, name in enumerate(table.names) if plain(name) == plain(wanted)]
    if len(found) > 1:
        numbers = [str(index + 1) for index in found[:4]]
        choices = [f"{number}=TEXT" for number in numbers] if option == "where" else numbers
        raise ReadError("body", f"several columns are named {show(wanted)}", option=option, choices=choices)
    if found:
        return found[0]
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(table.names):
        return int(wanted) - 1
    reason = f"there is no column {show(wanted)}, only {_listing(table, list(range(len(table.names))))}"
    if not all(name.isascii() for name in table.names):
        raise ReadError("body", f"{reason}. If these look garbled", option="encoding", choices=["NAME"])
    raise ReadError("body", reason)


def _record_time(table: Table, free: list[int], has_value: bool) -> int | None:
    """Programs add all sorts of fields to a point, so only a plain name makes one the time."""
    if named := [index for index in free if meaning(table.names[index]).role == "time"]:
        return _time(table, named, True, False)
    for index in free:
        name, cell = table.names[index], first_cell(table, index)
        hinted = not has_value or is_nearly_time(name) or meaning(name).role == "period"
        misspelt = name.lower().startswith("t") and is_nearly_time(name) and is_number(cell)
        if misspelt or (hinted and (is_date(cell) or is_epoch(cell))):
            raise _doubt(table, [index])
    return None


def _time(table: Table, free: list[int], has_value: bool, times_only: bool) -> int | None:
    named = [index for index in free if meaning(table.names[index]).role == "time"]
    if len(named) == 1 and not has_value and not times_only:
        _check_not_measured(table, named[0], free)
    if len(named) == 1 and table.delimiter is None:
        return named[0]
    dated = [index for index in free if is_date(first_cell(table, index))]
    found = [index for index in named if not is_clock(first_cell(table, index))] or dated or named
    if len(found) > 1:
        raise _several(table, found, "time")
    periods = [index for index in free if meaning(table.names[index]).role == "period"]
    hourly = any(meaning(name).word in HOUR_WORDS for name in table.names)
    if found or (len(periods) == 1 and not hourly and is_ordered(table, periods[0])):
        return (found or periods)[0]
    numeric = [index for index in free if has_numbers(table, index)]
    epochs = [index for index in numeric if is_epoch(first_cell(table, index))]
    if has_value or times_only:
        hinted = [index for index in numeric if is_nearly_time(table.names[index])]
        unnamed = len(epochs) == 1 and not table.names[epochs[0]]
        if unnamed or (times_only and len(epochs) == 1) or (len(hinted) == 1 and hinted[0] in epochs):
            return epochs[0] if len(epochs) == 1 else hinted[0]
        if (doubts := epochs or [i for i in hinted if is_ordered(table, i)]) and has_value:
            raise _doubt(table, doubts)
        return None
    if len(numeric) < 2:
        return None
    if epochs and (epochs[0] == numeric[0] or is_ordered(table, epochs[0])):
        # Bytes and counts pass through the range of Unix times too, so the name or the spacing must agree.
        name = table.names[epochs[0]]
        if not (suggests_time(name) or is_nearly_time(name) or is_regular(table, epochs[0])):
            raise _doubt(table, epochs[:1])
        return epochs[0]
    first = numeric[0]
    plausible = not table.names[first] or is_nearly_time(table.names[first]) or counts_rows(table, first)
    return first if plausible and is_ordered(table, first) else None


def _check_not_measured(table: Table, time: int, free: list[int]) -> None:
    """In "run,time" the time is how long each run took."""
    if len({step > 0 for step in steps_of(table, time) if step}) < 2 or is_epoch(first_cell(table, time)):
        return
    others = [index for index in free if index != time and has_numbers(table, index)]
    if len(others) == 1 and is_ordered(table, others[0]):
        reason = f"{_listing(table, [time])} is out of order and {_listing(table, others)} is in order"
        choices = [handle(table, others[0]), handle(table, time)]
        raise ReadError(
            "body", f"{reason}, so either could be the time", option="time_column", choices=choices
        )
    # In "time,status" too: what would be left to analyse is all but constant.
    if len(others) == 1 and could_be_durations(table, time) and hardly_varies(table, others[0]):
        reason = f"{_listing(table, [time])} is out of order and {_listing(table, others)} hardly varies"
        choices = [handle(table, time), handle(table, others[0])]
        raise ReadError(
            "body", f"{reason}, so either could be the value", option="value_column", choices=choices
        )


def _day_and_clock(
    table: Table, time: int | None, free: list[int], chosen: bool
) -> tuple[int | None, list[int]]:
    """The time's column, and those that add a time of day to it."""
    if time is None or len(table.names) < 2:
        return time, []
    if is_clock(first_cell(table, time)):
        days = [index for index in free if is_day(first_cell(table, index))]
        return (days[0], [time]) if chosen and len(days) == 1 else (time, [])
    if not is_day(first_cell(table, time)):
        return time, []
    words = {index: meaning(table.names[index]) for index in free}
    clocks = [index for index in free if is_clock(first_cell(table, index))]
    named = [index for index in clocks if words[index].role == "time" or not table.names[index]]
    if named := named or [index for index in clocks if words[index].word in CLOCK_WORDS]:
        return time, named[:1]
    hours = [
        i for i in free if words[i].word in HOUR_WORDS and HOUR.fullmatch(str(first_cell(table, i)).strip())
    ]
    others = [index for index in range(len(table.names)) if index != time and index not in hours]
    if hours and others:  # with no other column, the hours are the measurement
        return time, hours[:1] + [index for index in free if words[index].word in ("minute", "min")][:1]
    # Sunrise, or a lap's duration, looks like a time of day too. It matters only if a day has several rows.
    days_given = [str(cell) for cell in table.cells(time, SAMPLE)]
    if clocks and not chosen and len(set(days_given)) < len(days_given):
        reason = (
            f"{_listing(table, clocks[:1])} may or may not be the time of day of {_listing(table, [time])}"
        )
        choices = [handle(table, clocks[0]), handle(table, time)]
        raise ReadError("body", reason, option="time_column", choices=choices)
    return time, []


def lone_value(table: Table, choice: Choice) -> int:
    """The one column that can hold the values, where none is named so."""
    free, timed = choice.unused or list(choice.weights.values()), choice.time is not None
    numeric = [index for index in free if has_numbers(table, index)]
    if len(numeric) > 1:
        raise _several(table, numeric, "value")
    if not timed and numeric and is_epoch(first_cell(table, numeric[0])) and is_regular(table, numeric[0]):
        reason = f"the only numbers are in {_listing(table, numeric)}, and look like times"
        raise ReadError("body", reason, option="value_column", choices=[handle(table, numeric[0])])
    # In a JSON body a lone unknown field is more likely a slip than a choice of name.
    trusted = table.delimiter is not None or (timed and table.length > 1) or not any(table.names)
    if trusted and len(numeric or free) == 1:
        return (numeric or free)[0]
    everything = _listing(table, list(range(len(table.names))))
    reason = f"expected a column or field named 'value', got {everything or 'nothing'}"
    if not free:
        raise ReadError("body", f"{reason} (times alone are for the models events and exponential)")
    example = handle(table, numeric[0]) if numeric else "NAME"
    raise ReadError("body", reason, option="value_column", choices=[example])


def _event_times(table: Table, free: list[int], values: list[int]) -> int:
    numeric = [index for index in free if has_numbers(table, index)]
    found = values or numeric or free
    if len(found) > 1:
        raise _several(table, found, "time")
    if not found or (table.delimiter is None and not values and table.names[found[0]]):
        raise ReadError("body", "this model needs times, and no column or field is named 'time'")
    return found[0]


def _check_one_stream(table: Table, index: int) -> None:
    column = table.column(index)
    for row, cell in enumerate(column.cells):
        if cell != column.cells[0]:
            reason = "the rows belong to several streams; post them to /v1/points, or pick one"
            raise column.error(row, reason, "where", f"{handle(table, index)}={str(column.cells[0])[:512]}")


def _doubt(table: Table, columns: list[int]) -> ReadError:
    reason = f"{_listing(table, columns)} may or may not be the time"
    return ReadError("body", reason, option="time_column", choices=[handle(table, columns[0]), "none"])


def _several(table: Table, columns: list[int], role: str) -> ReadError:
    reason = f"the {role} could be in any of {_listing(table, columns)}"
    choices = [handle(table, index) for index in columns[:3]]
    return ReadError("body", reason, option=f"{role}_column", choices=choices)


def _listing(table: Table, columns: list[int]) -> str:
    names = [show(table.names[i]) if table.names[i] else f"column {i + 1}" for i in columns[:12]]
    return ", ".join(names) + (f" and {len(columns) - 12} more" if len(columns) > 12 else "")


def handle(table: Table, index: int) -> str:
    """How to name the column in a flag or a URL with no quoting."""
    name = table.names[index]
    plain = name.isascii() and name.isidentifier() and len(name) <= 60 and table.names.count(name) == 1
    return name if plain else str(index + 1)
