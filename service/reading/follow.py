"""Reading text that is still being written, as from a pipe."""

import re
from collections.abc import Iterable, Iterator

from . import formats
from .errors import NoRows, ReadError
from .labels import select
from .options import DEFAULT_LIMITS, Options
from .series import Series, interpret
from .table import Table
from .text import to_text

# Compressed, UTF-16, or one JSON document over many lines: these can be read only as a whole.
_NOT_BY_LINE = re.compile(rb"\x1f\x8b|\xff\xfe|\xfe\xff|.?\0|(?:\xef\xbb\xbf)?\s*(?:\[|\{(?!.*\}\s*[\r\n]))")
_CONTEXT_ROWS = 20
_MOST_TITLE_LINES = 300


def follow(chunks: Iterable[bytes], options: Options, times_only: bool) -> Iterator[Series]:
    """A series for each chunk, of the lines that it completes; an empty one if there are none."""
    reader = _Reader(options, times_only)
    pending = bytearray()
    by_line = True
    for chunk in chunks:
        pending += chunk
        # A final CR may be half of a CRLF.
        end = max(pending.rfind(b"\n"), pending.rfind(b"\r", 0, -1)) + 1 if by_line else 0
        if end and not reader.started:
            by_line = not _NOT_BY_LINE.match(pending) and not reader.is_newest_first(bytes(pending[:end]))
        if end and by_line:
            yield from reader.read(bytes(pending[:end]))
            del pending[:end]
        else:
            yield Series(None)
    yield from reader.read(bytes(pending), last=True, whole=not by_line)


class _Reader:
    """Reads each piece behind the first lines of the text, so that all pieces are understood alike."""

    def __init__(self, options: Options, times_only: bool) -> None:
        self._options = options
        self._times_only = times_only
        self._context = ""  # the header and the first rows
        self._context_rows = 0
        self._lines_between = 0  # lines that lie between the context and the next piece
        self._assumed: dict[str, str] = {}  # conventions by which rows have been given out

    @property
    def started(self) -> bool:
        return self._context_rows > 0

    def is_newest_first(self, data: bytes) -> bool:
        return self._good_rows(self._context + self._decode(data)).is_newest_first()

    def read(self, data: bytes, last: bool = False, whole: bool = False) -> Iterator[Series]:
        text = self._context + self._decode(data)
        try:
            table, series = self._parse(text)
        except ReadError as error:
            if isinstance(error, NoRows) and not last and text.count("\n") < _MOST_TITLE_LINES:
                self._context = text
                return
            if not whole and error.line is not None:
                yield self._new_rows(self._good_rows(text))
                error.line = self._line(error.line)
            raise
        yield self._new_rows(series)
        self._options = self._options.model_copy(update=table.learned)
        self._assumed = table.assumed | self._assumed
        if table.lines is None or table.length <= _CONTEXT_ROWS:
            self._context, self._context_rows = text, table.length
        else:
            self._context, self._context_rows = (
                _first_lines(text, table.lines[_CONTEXT_ROWS] - 1),
                _CONTEXT_ROWS,
            )
            self._lines_between += text.count("\n") - self._context.count("\n")

    def _decode(self, data: bytes) -> str:
        return to_text(data, self._options.encoding, DEFAULT_LIMITS)

    def _parse(self, text: str) -> tuple[Table, Series]:
        table = select(formats.parse(text, self._options, DEFAULT_LIMITS), self._options)
        series = interpret(table, self._options, DEFAULT_LIMITS, self._times_only, None)
        if any(table.learned.get(name, held) != held for name, held in self._assumed.items()):
            # The earlier rows cannot be taken back, so the row that contradicts them is the one refused.
            self._options = self._options.model_copy(update=self._assumed)
            series = interpret(table, self._options, DEFAULT_LIMITS, self._times_only, None)
        return table, series

    def _good_rows(self, text: str) -> Series:
        """The rows before the first bad line."""
        while True:
            try:
                return self._parse(text)[1]
            except ReadError as error:
                before = _first_lines(text, (error.line or 1) - 1)
                if not 0 < len(before) < len(text):
                    return Series(None)
                text = before

    def _new_rows(self, series: Series) -> Series:
        new = series.take(slice(self._context_rows, None))
        if new.lines is not None:
            new.lines = [line + self._lines_between for line in new.lines]
        return new

    def _line(self, line: int) -> int:
        return line + self._lines_between if line > self._context.count("\n") else line


def _first_lines(text: str, count: int) -> str:
    return "".join(f"{line}\n" for line in text.split("\n", count)[:count])
