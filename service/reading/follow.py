"""Reading text that is still being written, as from a pipe."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator

from . import formats
from .contents import Contents
from .errors import NoRows, ReadError
from .files import contents_of, read_all
from .labels import select
from .options import ALL_ROWS, DEFAULT_LIMITS, FileOptions
from .table import Table
from .text import to_text

# Compressed, UTF-16, one JSON document over many lines, or a server's reply: these are read as a whole.
_NOT_BY_LINE = re.compile(
    rb"\x1f\x8b|\xff\xfe|\xfe\xff|.?\0|(?:\xef\xbb\xbf)?\s*"
    rb'(?:\[|\{(?!.*\}\s*[\r\n])|\{.*"(?:resultType|MetricDataResults)")'
)
_CONTEXT_ROWS = 20
_MOST_TITLE_LINES = 300


def follow(chunks: Iterable[bytes], options: FileOptions, times_only: bool) -> Iterator[Contents | None]:
    """For each chunk, the series in the lines that it completes; None if there are none."""
    reader = _Reader(options, times_only)
    pending = bytearray()
    lead = b""  # the lines before the first row
    by_line = True
    for chunk in chunks:
        pending += chunk
        # A final CR may be half of a CRLF.
        end = max(pending.rfind(b"\n"), pending.rfind(b"\r", 0, -1)) + 1 if by_line else 0
        if end and not reader.started:
            whole = formats.is_binary(pending) or _NOT_BY_LINE.match(pending)
            by_line = not whole and not reader.is_newest_first(bytes(pending[:end]))
        if end and by_line:
            yield from reader.read(bytes(pending[:end]))
            lead += b"" if reader.started else pending[:end]
            del pending[:end]
        else:
            yield None
    if by_line and (reader.started or lead):
        yield from reader.read(bytes(pending), last=True)
    else:
        yield read_all(lead + pending, options, times_only=times_only)


class _Reader:
    """Reads each piece behind the first lines of the text, so that all pieces are understood alike."""

    def __init__(self, options: FileOptions, times_only: bool) -> None:
        self._context = ""  # the header and the first rows
        self.started = False  # whether rows have been given out
        self._options = options
        self._times_only = times_only
        self._lines_between = 0  # lines that lie between the context and the next piece
        self._assumed: dict[str, str] = {}  # conventions by which rows have been given out
        self._is_one = False  # whether those rows were a single series

    def is_newest_first(self, data: bytes) -> bool:
        contents = self._good_rows(self._context + self._decode(data))
        return contents is not None and any(one.series.is_newest_first() for one in contents.series)

    def read(self, data: bytes, last: bool = False) -> Iterator[Contents | None]:
        text = self._context + self._decode(data)
        try:
            table, contents = self._parse(text)
        except ReadError as error:
            if isinstance(error, NoRows) and not last and text.count("\n") < _MOST_TITLE_LINES:
                self._context = text
                return
            if error.line is not None:
                yield self._new_rows(self._good_rows(text))
                error.line = self._line(error.line)
            raise
        yield self._new_rows(contents)
        self._options = self._options.model_copy(update=table.learned)
        self._assumed = table.assumed | self._assumed
        self.started = table.length > 0
        self._is_one = len(contents.series) == 1 and not self._options.group_by
        if table.lines is None or table.length <= _CONTEXT_ROWS:
            self._context = text
        else:
            self._context = _first_lines(text, table.lines[_CONTEXT_ROWS] - 1)
            self._lines_between += text.count("\n") - self._context.count("\n")

    def _decode(self, data: bytes) -> str:
        return to_text(data, self._options.encoding, DEFAULT_LIMITS)

    def _parse(self, text: str) -> tuple[Table, Contents]:
        table = select(formats.parse(text, self._options, DEFAULT_LIMITS), self._options)
        contents = contents_of(table, self._options, DEFAULT_LIMITS, self._times_only)
        if any(table.learned.get(name, held) != held for name, held in self._assumed.items()):
            # The earlier rows cannot be taken back, so the row that contradicts them is the one refused.
            self._options = self._options.model_copy(update=self._assumed)
            contents = contents_of(table, self._options, DEFAULT_LIMITS, self._times_only)
        if self.started:
            self._check_same_series(table, contents)
        return table, contents

    def _check_same_series(self, table: Table, contents: Contents) -> None:
        """The first rows have gone to streams that were named for what they seemed to be."""
        reason = "the rows are more series than the first ones showed"
        if telling := table.learned.get("group_by"):
            reason = f"{reason} (--where {ALL_ROWS} would merge them)"
            raise ReadError("body", reason, option="group_by", choices=telling[:1])
        if self._is_one and len(contents.series) > 1:
            raise ReadError("body", reason, option="value_column", choices=contents.columns()["values"][:3])

    def _good_rows(self, text: str) -> Contents | None:
        """The rows before the first bad line."""
        while True:
            try:
                return self._parse(text)[1]
            except ReadError as error:
                before = _first_lines(text, (error.line or 1) - 1)
                if not 0 < len(before) < len(text):
                    return None
                text = before

    def _new_rows(self, contents: Contents | None) -> Contents | None:
        if contents is None or not self.started:
            return contents
        new, old_lines = [], self._context.count("\n")
        for one in contents.series:
            lines = one.series.lines or []  # a lone JSON record has none, and is the context
            if (first := bisect_right(lines, old_lines)) < len(lines):
                new.append(one.take(slice(first, None)))
                new[-1].series.lines = [line + self._lines_between for line in lines[first:]]
        return Contents(new, contents.skipped) if new else None

    def _line(self, line: int) -> int:
        return line + self._lines_between if line > self._context.count("\n") else line


def _first_lines(text: str, count: int) -> str:
    return "".join(f"{line}\n" for line in text.split("\n", count)[:count])
