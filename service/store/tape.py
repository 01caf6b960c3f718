"""An append-only run of equal records, stored as pages in a stream's hash."""

from collections.abc import Sequence
from dataclasses import dataclass, field

# Commands of commit.lua on a stream's hash, each with its operands.
Changes = list[tuple[str, Sequence[bytes | int]]]

# With its string header a page just fits a 512-byte allocation. The page being filled is rewritten with the
# head, so a bigger one would slow every save; a smaller one costs more memory a point.
PAGE_BYTES = 496

# So that lowering `retention` by millions does not block Redis. Later saves trim the rest.
_PAGES_TRIMMED_A_SAVE = 64_000


@dataclass(slots=True)
class Tape:
    letter: bytes  # page n is the field named by this and n
    width: int  # of a record
    first: int = 0  # the oldest record that is kept
    trimmed: int = 0  # the pages before this one are not in Redis
    pages: int = 0  # how many have been filled, trimmed ones included
    tail: bytearray = field(default_factory=bytearray)  # the records after them
    per_page: int = field(init=False)

    def __post_init__(self) -> None:
        self.per_page = max(PAGE_BYTES // self.width, 1)

    def __len__(self) -> int:
        return self.pages * self.per_page + len(self.tail) // self.width

    def page(self, number: int) -> bytes:
        return b"%b%d" % (self.letter, number)

    def skip_to(self, first: int) -> None:
        """Make an empty tape begin at that record."""
        self.first, self.pages, self.trimmed = first, first // self.per_page, first // self.per_page
        self.tail = bytearray(first % self.per_page * self.width)

    def keep(self, count: int) -> None:
        """Give up all but the newest so many."""
        self.first = max(self.first, len(self) - count)

    def flush(self, changes: Changes) -> None:
        """Hand over the pages that have filled, and drop those with nothing to keep."""
        stored, needed = self.pages, self.first // self.per_page
        if (end := min(needed, stored, self.trimmed + _PAGES_TRIMMED_A_SAVE)) > self.trimmed:
            changes.append(("TRIM", (self.letter, self.trimmed, end - 1)))
            self.trimmed = end
        self.pages = len(self) // self.per_page
        if self.trimmed == stored:
            self.trimmed = max(needed, stored)  # those between are never written
        size, start = self.per_page * self.width, max(stored, needed)
        if pages := bytes(self.tail[(start - stored) * size : (self.pages - stored) * size]):
            changes.append(("PAGES", (self.letter, start, size, pages)))
        self.tail = self.tail[(self.pages - stored) * size :]
