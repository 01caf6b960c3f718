"""Amounts with a unit, such as "12.1 ms" above "1.40 s". A series is brought to one unit."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .errors import show
from .numbers import is_number
from .table import Column

_PREFIXES = {prefix: 1000.0**power for power, prefix in enumerate("KMGTP", 1)} | {"": 1.0, "k": 1e3}
_PREFIXES |= {f"{prefix}i": 1024.0**power for power, prefix in enumerate("KMGTP", 1)}
_SECONDS = {
    1e-12: "ps",
    1e-9: "ns nsec nanosecond",
    1e-6: "us µs μs usec microsecond",
    1e-3: "ms msec millisecond",
    1.0: "s sec second",
    60.0: "min minute",
    3600.0: "h hr hour",
    86_400.0: "d day",
    604_800.0: "week",
}
_MULTIPLES = {"k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "G": 1e9, "Bil": 1e9, "Tri": 1e12}
_AMOUNT = re.compile(r"([^a-zA-Z]*?\d(?:[eE][-+]?\d+)?)(\s*)((?:[^\W\d_]|[°/])(?:[^\W\d_]|[°/ ]){0,19})")
_STOPWATCH = re.compile(
    r"(?:(\d{1,9})h ?)?(\d{1,9})m ?(\d{1,2}(?:\.\d+)?)s", re.ASCII
)  # as Go and `time` write it
_LONGEST = 60
_IN_HEADER = re.compile(r"[(\[]([^()\[\]]+)[)\]]\s*$|[_ ]([^\W_]+)$")


class Unit(NamedTuple):
    base: str  # units with the same base can be converted
    size: float  # in the base


_UNITS = {
    spelling: Unit("s", size)
    for size, words in _SECONDS.items()
    for word in words.split()
    for spelling in ((word, f"{word}s") if len(word) > 2 else (word,))
}
_UNITS |= {
    prefix + word: Unit(base, size)
    for word, base in {"B": "B", "bit": "bit", "b": "bit", "bps": "bit/s", "Hz": "Hz", "W": "W"}.items()
    for prefix, size in _PREFIXES.items()
}
_UNITS |= {"bytes": Unit("B", 1.0), "byte": Unit("B", 1.0), "bits": Unit("bit", 1.0)}
_UNITS |= {word: Unit("", size) for word, size in (_MULTIPLES | {"": 1.0}).items()}
_UNITS |= {word: Unit("", 1024.0**power) for power, word in enumerate(("Ki", "Mi", "Gi", "Ti"), 1)}


@lru_cache(maxsize=256)
def unit_named(text: str) -> Unit:
    """A unit that is not known, such as "req", is its own base."""
    if text in _UNITS:
        return _UNITS[text]
    above, slash, below = text.partition("/")
    if slash:
        top, bottom = unit_named(above.strip()), unit_named(below.strip())
        return Unit(f"{top.base}/{bottom.base}", top.size / bottom.size)
    multiple, _, rest = text.partition(" ")
    if multiple in _MULTIPLES and rest:  # "1.2 K ops"
        return Unit(unit_named(rest).base, _MULTIPLES[multiple] * unit_named(rest).size)
    return Unit(text, 1.0)


def is_known(text: str) -> bool:
    return bool(text) and text.partition("/")[0] in _UNITS


def split_unit(cell: object) -> tuple[object, str]:
    """The number, still as written, and its unit or ""."""
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return cell, ""
    if found := _STOPWATCH.fullmatch(cell.strip()):
        return 3600 * int(found[1] or 0) + 60 * int(found[2]) + float(found[3]), "s"
    if found := _AMOUNT.fullmatch(cell.strip()):
        number, space, unit = found.groups()
        # Written together, only a known unit tells "12ms" from a hash, or from a name such as "5xx".
        if (space or unit[0] == "°" or "/" in unit or is_known(unit)) and is_number(number):
            return number, unit
    return cell, ""


def is_amount(cell: object, any_unit: bool = False) -> bool:
    """A number, bare or with a unit. "3 sensors" is more likely a title, unless `any_unit` is allowed."""
    if is_number(cell):
        return True
    unit = split_unit(cell)[1]
    return bool(unit) and (any_unit or is_known(unit) or "/" in unit or unit[0] == "°")


def unit_in_header(name: str) -> str:
    """Of "latency (ms)" or "latency_ms"; else ""."""
    found = _IN_HEADER.search(name[-_LONGEST:])
    return unit if found and is_known(unit := (found[1] or found[2]).strip()) else ""


def to_one_unit(column: Column, numbers: NDArray[np.float64], units: Sequence[str]) -> str:
    """Convert `numbers`, whose cells named these `units`, to the header's unit or the commonest. Name it."""
    heading = unit_in_header(column.name)
    telling = np.flatnonzero(np.isfinite(numbers) & (numbers != 0)).tolist()  # zero is zero in any unit
    counts = Counter(units[row] or heading for row in telling)
    if not counts:
        return heading
    commonest = counts.most_common(1)[0][0]
    target = heading if heading and unit_named(heading).base == unit_named(commonest).base else commonest
    base, size = unit_named(target)
    for row in telling:
        unit = unit_named(units[row] or heading)
        if unit.base != base:
            this, others = (f"in {show(text)}" if text else "with no unit" for text in (units[row], target))
            raise column.error(row, f"a value {this} cannot be compared with the others, {others}")
        if unit.size != size:
            numbers[row] *= unit.size / size
    return target
