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
    rows, lines = [], []
    most = limits.max_points if limits.max_points is not None else len(text)
    for line, row in chain(head[start:], records):
        if len(row) != width:
            row = _fit(row, names, line, delimiter)
        if row != names:  # joined files repeat their header
            rows.append(row)
            lines.append(line)
            if len(rows) > most + 1:
                raise TooLarge("body", f"more than {most:,} rows; send them in parts")
    if _ends_in_totals(rows):
        del rows[-1], lines[-1]

    def cells(index: int, count: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in islice(rows, count)]

    return Table([name.strip() for name in names], len(rows), cells, lines, delimiter)


def _records(text: str, delimiter: str, skipped: int) -> Iterator[tuple[int, Row]]:
    """Each row that holds something, with its line."""
    if delimiter == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    end = skipped
    try:
        for row in reader:
            line, end = end + 1, skipped + reader.line_num
            if (row and row[0][:1].isalnum()) or (any(map(str.strip, row)) and not _is_remark(row)):
                yield line, row
    except csv.Error as error:
        raise ReadError("body", f"a quote is out of place or never closed ({error})", line=end + 1) from None


def _is_remark(row: Row) -> bool:
    """A code fence, or a comment unless it is the header as numpy.savetxt writes it."""
    return (row[0] == "#" or row[0].startswith(("# ", "##", "```"))) and not has_known_name(row)


def _fit(row: Row, names: Row, line: int, delimiter: str) -> Row:
    if len(row) < len(names):
        return row
    if any(cell.strip() for cell in row[len(names) :]):
        reason = f"{show(delimiter.join(row))} has {len(row)} cells, where the table has {len(names)}"
        if delimiter == ",":
            reason += " (a number with a comma in it needs quotes)"
        raise ReadError("body", reason, line=line)
    return row[: len(names)]


def _ends_in_totals(rows: list[Row]) -> bool:
    """Whether the last row's label sets it apart, as "Total" does but a column full of "mean" does not."""
    labels = {meaning(cell).word for row in rows[-1:] for cell in row[:2]} & _FOOTERS
    earlier = (meaning(cell).word for row in rows[-50:-1] for cell in row[:2])
    return len(rows) > 1 and bool(labels) and labels.isdisjoint(earlier)
