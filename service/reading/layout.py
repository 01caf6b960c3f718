"""What each column is for, in a table that may hold many series."""

from dataclasses import dataclass

from .clues import SAMPLE, first_cell, is_epoch, is_ordered, is_pandas_index, is_regular
from .columns import Choice, choose_time, find, lone_value
from .dates import is_date
from .names import COUNTING_WORDS, REVISION_WORDS, meaning, names_series
from .numbers import is_missing
from .options import FileOptions
from .table import Table
from .units import is_amount

_DURATION_WORDS = ("time", "times", "t", "elapsed")


@dataclass(slots=True)
class Layout:
    choice: Choice  # its `unused` are the columns that are neither read nor words
    words: list[int]  # columns that may tell series apart, or label rows
    revision: int | None  # of those, the one that orders rows with no time, such as the commit


def lay_out(table: Table, options: FileOptions) -> Layout:
    samples = [_sample(table, index) for index in range(len(table.names))]
    chosen = {find(table, name, "value_column") for name in options.value_column}
    naming = {find(table, name, "group_by") for name in options.group_by}
    naming |= {index for index, cells in enumerate(samples) if _names_things(table, index, cells)}
    naming -= chosen
    measured = [i for i, cells in enumerate(samples) if i not in naming and _are_amounts(cells)]
    if (last := _last_numbers(table, samples, naming, measured)) is not None and not options.group_by:
        naming.remove(last)
        measured.append(last)
    revisions = [index for index in sorted(naming) if _is_revision(table, index)]
    durations = [] if options.time_column else _durations(table, measured, chosen, bool(revisions))
    hashes = [index for index in revisions if meaning(table.names[index]).word not in COUNTING_WORDS]
    aside = {*durations, *hashes, *(index for index in naming if names_series(table.names[index]))}
    choice = choose_time(table, options, False, {i for i in aside if not is_date(first_cell(table, i))})
    used = {choice.time, *choice.clock, *choice.weights.values()}
    if not choice.values:
        found = [i for i in measured if i not in used and (i in choice.unused or i in durations)]
        if not found or (len(found) == 1 and choice.time is None and _looks_like_times(table, found[0])):
            found = [lone_value(table, choice)]  # which says what is wrong
        choice.take(found)
    rest = [index for index in range(len(samples)) if index not in used and index not in choice.values]
    words = [index for index in rest if index not in measured and samples[index]]
    choice.unused = [index for index in rest if index not in words]
    if choice.time in revisions and meaning(table.names[choice.time]).role is None:
        words.insert(0, choice.time)  # a build's number is its time, and names it too
    return Layout(choice, words, next((index for index in revisions if index in words), None))


def _sample(table: Table, index: int) -> list[object]:
    """The first cells that are not missing: a metric may begin long after the others."""
    for count in (SAMPLE, table.length):
        if cells := [cell for cell in table.cells(index, count) if not is_missing(cell)]:
            return cells[:SAMPLE]
    return []


def _are_amounts(cells: list[object]) -> bool:
    """Most, since a slip among numbers is an error to report, and some hashes are all digits."""
    some = cells[:: 1 + len(cells) // 25]
    amounts = sum(is_amount(cell, any_unit=True) for cell in some)
    return 2 * amounts > len(some)


def _names_things(table: Table, index: int, cells: list[object]) -> bool:
    """Whether the column's name makes its cells identifiers, even if they are numbers."""
    name = table.names[index]
    word = meaning(name).word
    if word in REVISION_WORDS or meaning(name).role == "stream":
        return True
    if word not in COUNTING_WORDS and not names_series(name):
        return False
    if not _are_amounts(cells):
        return True
    # But "queue" may be its length, and "build" how long that took.
    if word not in COUNTING_WORDS:
        return word.endswith("id")
    texts = list(dict.fromkeys(str(cell).strip() for cell in cells))
    if not all(text.isdecimal() and len(text) < 30 for text in texts):
        return False
    numbers = list(map(int, texts))
    in_order = numbers in (sorted(numbers), sorted(numbers, reverse=True))
    return in_order or meaning(name).role == "period"


def _last_numbers(
    table: Table, samples: list[list[object]], naming: set[int], measured: list[int]
) -> int | None:
    """The column of "time,index" or "date,version" that must be the values, whatever its name."""
    if any(meaning(table.names[index]).role != "time" for index in measured):
        return None
    later = [index for index in naming if index > max(measured, default=-1) and _are_amounts(samples[index])]
    return max(later, default=None)


def _is_revision(table: Table, index: int) -> bool:
    return meaning(table.names[index]).word in REVISION_WORDS | COUNTING_WORDS


def _durations(table: Table, measured: list[int], chosen: set[int], by_revision: bool) -> list[int]:
    """In "commit,time" and "date,time,memory", a `time` of small numbers is how long something took."""
    if chosen or any(meaning(name).role == "value" for name in table.names):
        return []
    dated = any(
        is_date(first_cell(table, i)) or (meaning(name).role == "time" and is_epoch(first_cell(table, i)))
        for i, name in enumerate(table.names)
    )
    alone = sum(not is_pandas_index(table, index) for index in measured) == 1
    named = [index for index in measured if meaning(table.names[index]).word in _DURATION_WORDS]
    named = [index for index in named if not is_epoch(first_cell(table, index))]
    if dated or (alone and by_revision):
        return named
    return [index for index in named if (alone or by_revision) and not is_ordered(table, index)]


def _looks_like_times(table: Table, index: int) -> bool:
    return is_epoch(first_cell(table, index)) and is_regular(table, index)
