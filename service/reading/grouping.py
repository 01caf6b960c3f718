"""Which columns of a long table tell its series apart, and the rows of each series."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray

from streaming_core.arrays import F64

from .labels import PARTS_OF_A_TIME, are_series
from .names import COUNTING_WORDS, REVISION_WORDS, meaning, names_series
from .table import Table

Rows = NDArray[np.intp]

_SAMPLE = 20_000  # of the earliest rows
_LEAST_ROWS = 3  # of a series on average, unless rows that share a time show it to be one
# These take turns too, within one series.
_CALENDAR = {
    "am",
    "day",
    "night",
    "q1",
    "mon",
    "monday",
    "sun",
    "sunday",
    "jan",
    "january",
    "morning",
    "weekend",
}


def groups(columns: Iterable[Sequence[Hashable]], length: int) -> list[Rows]:
    """The rows of each combination of labels, in the order of the file."""
    rows = defaultdict(list)
    for row, key in enumerate(zip(*columns, strict=True)):
        rows[key].append(row)
    return [np.array(found) for found in rows.values()] or [np.arange(length)]


def telling_columns(
    table: Table, texts: Mapping[int, Sequence[str]], numeric: Collection[int], moments: Rows, values: F64
) -> list[int]:
    """`moments` ranks the rows by their time or their commit; rows of one moment have the same rank.

    The `numeric` columns may be measurements, so they count only by dividing rows that share a moment.
    """
    never = PARTS_OF_A_TIME | REVISION_WORDS | COUNTING_WORDS
    open_ = [i for i in texts if meaning(table.names[i]).word not in never and len(set(texts[i])) > 1]
    found = [
        i for i in open_ if i not in numeric and names_series(table.names[i]) and _recurs(texts[i], moments)
    ]
    while open_ := [index for index in open_ if index not in found]:
        rows = max(groups((texts[index] for index in found), table.length), key=len)
        rows = rows[np.argsort(moments[rows], kind="stable")][:_SAMPLE]
        ranks = np.unique(moments[rows], return_inverse=True)[1].tolist()
        columns = {index: [texts[index][row] for row in rows] for index in open_}
        columns = {index: cells for index, cells in columns.items() if 1 < len(set(cells)) <= len(ranks) / 2}
        words = {index: cells for index, cells in columns.items() if index not in numeric}
        more = (
            _dividing(words, ranks) or _dividing(columns, ranks) or _interleaved(words, ranks, values[rows])
        )
        if not more:
            break
        found += more
    return sorted(found)


def _recurs(labels: Sequence[str], moments: Rows) -> bool:
    """Not so the name of a build machine that is new at each commit."""
    count = int(moments.max()) + 1
    several_at_once = len(set(zip(moments.tolist(), labels, strict=True))) >= 1.5 * count
    distinct = len(set(labels))
    if several_at_once:
        return count == 1 or distinct < len(labels)
    return distinct * _LEAST_ROWS <= count


def _dividing(columns: dict[int, list[str]], ranks: list[int]) -> list[int]:
    """The columns that account for rows that share a moment."""
    sharing = np.bincount(ranks)
    if columns and 2 * sharing[sharing > 1].sum() >= len(ranks):
        # One column may do it, or all together, as in "time,box,gauge,value".
        for group in [*([index] for index in columns), list(columns)]:
            if are_series(ranks, list(zip(*(columns[index] for index in group), strict=True))):
                return group
    return []


def _interleaved(columns: dict[int, list[str]], ranks: list[int], values: F64) -> list[int]:
    turns = (
        index for index, cells in columns.items() if _take_turns(cells, ranks) and _zigzag(cells, values)
    )
    return list(islice(turns, 1))


def _take_turns(labels: list[str], ranks: list[int]) -> bool:
    """Hosts that are scraped at different times each come round at a steady pace. A status does not."""
    distinct = set(labels)
    if "" in distinct or len(distinct) * _LEAST_ROWS > ranks[-1]:
        return False
    if not _CALENDAR.isdisjoint(map(str.casefold, distinct)):
        return False
    steady = []
    for rows in groups([labels], len(labels)):
        gaps = np.diff(np.asarray(ranks)[rows])
        usual = np.median(gaps) if len(gaps) >= _LEAST_ROWS else 0
        steady.append(usual > 0 and np.mean(np.abs(gaps - usual) <= usual / 4) >= 0.8)
    switches = sum(before != after for before, after in pairwise(labels))
    return bool(np.mean(steady) >= 0.75) and 4 * switches >= len(labels)


def _zigzag(labels: list[str], values: F64) -> bool:
    """Whether the values jump far more from row to row than from one row of a label to its next."""
    apart = sum(np.nansum(np.abs(np.diff(values[rows]))) for rows in groups([labels], len(labels)))
    return bool(apart < 0.75 * np.nansum(np.abs(np.diff(values))))
