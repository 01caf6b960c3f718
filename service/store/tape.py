"""An append-only run of equal records, stored as pages in a stream's hash."""

from collections.abc import Sequence
from dataclasses import dataclass, field

# Commands of commit.lua on a stream's hash, each with its operands.
Changes = list[tuple[str, Sequence[bytes | int]]]

# With its string header a page just fits a 512-byte allocation. The page being filled is rewritten with the
# head on every commit, so a bigger one would slow small writes; a smaller one costs more memory a point.
PAGE_BYTES = 496

# So that lowering `retention` by millions does not block Redis. Later commits trim the rest.
_TRIMMED_A_COMMIT = 2_000_000


@dataclass(slots=True)
class Tape:
    letter: bytes  # page n is the field named by this letter and n
    width: int  # of a record
    first: int = 0  # the oldest record that is kept
    pages: int = 0  # how many have been filled, trimmed ones included
    tail: bytearray = field(default_factory=bytearray)  # the records after them
    per_page: int = field(init=False)

    def __post_init__(self) -> None:
        self.per_page = max(PAGE_BYTES // self.width, 1)

    def __len__(self) -> int:
        return self.pages * self.per_page + len(self.tail) // self.width

    def page(self, number: int) -> bytes:
        return b"%b%d" % (self.letter, number)

    def flush(self, keep: int, changes: Changes) -> None:
        """Hand over the pages that have filled, and drop those with nothing to keep."""
        per_page, stored = self.per_page, self.pages
        waiting = len(self.tail) // self.width
        surplus = stored * per_page + waiting - keep - self.first
        if surplus > 0:
            oldest = self.first // per_page
            self.first += min(surplus, _TRIMMED_A_COMMIT)
            if (end := min(self.first // per_page, stored)) > oldest:
                changes.append(("TRIM", (self.letter, oldest, end - 1)))
        if waiting >= per_page:
            self.pages += waiting // per_page
            size, start = per_page * self.width, max(stored, self.first // per_page)
            if pages := bytes(self.tail[(start - stored) * size : (self.pages - stored) * size]):
                changes.append(("PAGES", (self.letter, start, size, pages)))
            self.tail = self.tail[(self.pages - stored) * size :]
