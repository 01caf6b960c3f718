"""Refusing JSON that holds too much, before a parser has made an object of each part.

Parsed, the three bytes of `{},` take about ninety.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .errors import TooLarge

_PIECE = 2**18  # characters scanned at once
_LEVELS = 8  # points lie no deeper than this in any known shape
_CONTAINERS_A_POINT = 2  # its record, and its channels or labels
_ENVELOPE = 10_000  # containers around the points


def refuse_oversized(text: str, max_points: int) -> None:
    if len(text) <= 2 * max_points:
        return
    containers, separators = _count_by_level(text)
    documents = max(containers[1], separators[0] - 1)
    # The mean length is enough: a list of many among a few short ones still costs no more than channels do.
    mean_length = 1 + (separators[1:] / np.maximum(containers[1:], 1)).max()
    if max(documents, mean_length) > max_points:
        raise TooLarge("body", f"more than {max_points:,} points; send them in parts")
    if containers.sum() > _CONTAINERS_A_POINT * max_points + _ENVELOPE:
        raise TooLarge("body", f"more lists and objects than {max_points:,} points have; send them in parts")


def _count_by_level(text: str) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Lists and objects, and their separators: commas, or at level 0 the ends of lines with text."""
    containers, separators, depth = np.zeros(_LEVELS + 1, np.int64), np.zeros(_LEVELS + 1, np.int64), 0
    for codes in _outside_strings(text):
        opens = (codes == ord("[")) | (codes == ord("{"))
        closes = (codes == ord("]")) | (codes == ord("}"))
        depths = depth + np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int32)
        levels, depth = depths.clip(0, _LEVELS), int(depths[-1])
        containers += np.bincount(levels[opens], minlength=_LEVELS + 1)
        separators[1:] += np.bincount(levels[codes == ord(",")], minlength=_LEVELS + 1)[1:]
        breaks = (codes == ord("\n")) & (levels == 0)
        separators[0] += np.count_nonzero(breaks[1:] & ~breaks[:-1])
    return containers, separators


def _outside_strings(text: str) -> Iterator[NDArray[np.uint8]]:
    """The text in pieces, with zeros for what is quoted."""
    unescaped, inside = text.replace("\\\\", "").replace('\\"', ""), False
    for start in range(0, len(unescaped), _PIECE):
        codes = np.frombuffer(unescaped[start : start + _PIECE].encode("ascii", "replace"), np.uint8)
        quoted = np.logical_xor.accumulate(codes == ord('"')) ^ inside
        inside = bool(quoted[-1])
        yield codes * ~quoted
