"""An array that starts with a zero and only grows, so that a read-only view of it stays true."""

from array import array
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Entry = TypeVar("Entry", np.float64, np.int64)


class History(Generic[Entry]):
    __slots__ = ("_entries", "_latest", "_size", "append")

    def __init__(self, kind: type[Entry]) -> None:
        self._entries: NDArray[Entry] = np.zeros(1, kind)
        self._size = 1
        self._latest: array[Any] = array(
            np.dtype(kind).char
        )  # single entries wait here, which is far quicker
        self.append = self._latest.append

    def spare(self, count: int) -> NDArray[Entry]:
        """Room for more entries, which count once they are kept."""
        latest = len(self._latest)
        if self._size + latest + count > len(self._entries):
            grown = np.empty(2 * self._size + latest + count, self._entries.dtype)
            grown[: self._size] = self._entries[: self._size]
            self._entries = grown
        if latest:
            self._entries[self._size : self._size + latest] = self._latest
            self._size += latest
            del self._latest[:]
        return self._entries[self._size : self._size + count]

    def keep(self, count: int) -> None:
        self._size += count

    def extend(self, entries: NDArray[Entry]) -> None:
        self.spare(len(entries))[:] = entries
        self.keep(len(entries))

    def whole(self) -> NDArray[Entry]:
        self.spare(0)
        view = self._entries[: self._size]
        view.flags.writeable = False
        return view
