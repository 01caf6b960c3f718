"""An append-only run of equal records, stored as pages in a stream's hash."""

from dataclasses import dataclass, field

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

    def flush(self, keep: int, written: list[bytes], removed: list[bytes]) -> None:
        """Add newly full pages (field, value) to `written`, and those with nothing to keep to `removed`."""
        per_page, stored = self.per_page, self.pages
        waiting = len(self.tail) // self.width
        surplus = stored * per_page + waiting - keep - self.first
        if surplus > 0:
            oldest = self.first // per_page
            self.first += min(surplus, _TRIMMED_A_COMMIT)
            if self.first // per_page > oldest:
                removed += map(self.page, range(oldest, min(self.first // per_page, stored)))
        if waiting >= per_page:
            size, data = per_page * self.width, bytes(self.tail)
            self.pages += waiting // per_page
            for number in range(max(stored, self.first // per_page), self.pages):
                start = (number - stored) * size
                written += self.page(number), data[start : start + size]
            self.tail = bytearray(data[(self.pages - stored) * size :])
