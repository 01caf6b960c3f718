"""CSV, TSV and one number a line, with whatever a person or a spreadsheet put around the table."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

from .delimiter import find_delimiter
from .errors import ReadError, TooLarge, show
from .header import HEAD, Row, find_header, has_known_name
from .names import meaning
from .options import Limits, Options
from .table import Table

_EXCEL_HINT = re.compile(r'"?sep=([^"\n\0])"?[,;\t]*\n', re.IGNORECASE)
_FOOTERS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "average", "mean"}


def parse(text: str, options: Options, limits: Limits) -> Table:
    skipped = options.skip_lines or 0
    text = "".join(text.split("\n", skipped)[skipped:])
    delimiter = options.delimiter
    if hint := _EXCEL_HINT.match(text):
        delimiter, text, skipped = delimiter or hint[1], text[hint.end() :], skipped + 1
    delimiter = delimiter or find_delimiter(text, options, skipped)
    records = _records(text, delimiter, skipped)
    head = list(islice(records, HEAD))
    names, start = find_header(head, delimiter, options)
    width = len(names)
    flat: list[str] = []  # a list for each row would keep the garbage collector busy for most of the time
    lines = []
    most = limits.max_points if limits.max_points is not None else len(text)
    for line, row in chain(head[start:], records):
        if len(row) != width:
            row = _fit(row, width, line, delimiter)
            if len(flat) > 2 * len(text) + 100_000:  # padding must not outgrow the text
                raise ReadError(
                    "body", f"most rows have far fewer than the header's {width} cells", line=line
                )
        if row != names:  # joined files repeat their header
            flat += row
            lines.append(line)
            if len(lines) > most + 1:
                raise TooLarge("body", f"more than {most:,} rows; send them in parts")
    if any(_ends_in_totals(flat[-50 * width :][index::width]) for index in range(min(width, 2))):
        del flat[-width:], lines[-1]

    def cells(index: int, count: int) -> list[str]:
        return flat[index : count * width : width]

    return Table([name.strip() for name in names], len(lines), cells, lines, delimiter)


def _records(text: str, delimiter: str, skipped: int) -> Iterator[tuple[int, Row]]:
    """Each row that holds something, with its line."""
    if delimiter == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    end = skipped
    try:
        for row in reader:
            line, end = end + 1, skipped + reader.line_num
            if row and (row[0][:1].isalnum() or (any(map(str.strip, row)) and not _is_remark(row))):
                yield line, row
    except csv.Error as error:
        reason = f"a quote is out of place or a cell never ends ({error})"
        raise ReadError("body", reason, line=end + 1) from None


def _is_remark(row: Row) -> bool:
    """A code fence, or a comment unless it is the header as numpy.savetxt writes it."""
    return (row[0] == "#" or row[0].startswith(("# ", "##", "```"))) and not has_known_name(row)


def _fit(row: Row, width: int, line: int, delimiter: str) -> Row:
    if any(cell.strip() for cell in row[width:]):
        reason = f"{show(delimiter.join(row))} has {len(row)} cells, where the table has {width}"
        if delimiter == ",":
            reason += " (a number with a comma in it needs quotes)"
        raise ReadError("body", reason, line=line)
    return row[:width] + [""] * (width - len(row))


def _ends_in_totals(labels: list[str]) -> bool:
    """Whether the last label sets its row apart, as "Total" does but a column full of "mean" does not."""
    return len(labels) > 1 and meaning(labels[-1]).word in _FOOTERS and labels.count(labels[-1]) == 1
