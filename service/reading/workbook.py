"""Excel's xlsx, by openpyxl. A sheet is read as the CSV that it would be saved as, titles and all."""

import csv
import io
import warnings
import zipfile
from datetime import date, time, timedelta
from typing import Any

from . import delimited
from .errors import ReadError, TooLarge, needs_extra, show
from .options import FileOptions, Limits
from .table import Table

SIGNATURE = b"PK\x03\x04"

_UNPACKED_TO_TEXT = 8  # a sheet's XML is about this many times as long as its CSV


def parse(data: bytes, options: FileOptions, limits: Limits) -> Table:
    try:
        import openpyxl
    except ImportError:
        raise needs_extra("an Excel workbook") from None
    try:
        _check_archive(data, limits)
        with warnings.catch_warnings(action="ignore"):  # of styles and other parts that are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            title, text = _chosen(sheets, options.sheet, limits)
    except ReadError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise ReadError("body", f"this workbook is damaged or cut short ({str(error)[:100]!r})") from None
    table = delimited.parse(text, options.model_copy(update={"delimiter": ","}), limits)
    table.other_sheets = [other for other in sheets if other != title]
    return table


def _check_archive(data: bytes, limits: Limits) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise ReadError("body", "this is a zip archive, but no Excel workbook; save the table as xlsx or CSV")
    if (
        limits.max_bytes
        and sum(member.file_size for member in members) > _UNPACKED_TO_TEXT * limits.max_bytes
    ):
        raise _too_large(limits)


def _chosen(sheets: dict[str, Any], wanted: str | None, limits: Limits) -> tuple[str, str]:
    """The title and text of the sheet that is wanted, or of the first with a table in it."""
    if wanted is not None:
        if wanted not in sheets:
            raise ReadError(
                "body", f"there is no sheet {show(wanted)}", option="sheet", choices=list(sheets)[:5]
            )
        return wanted, _as_csv(sheets[wanted], limits)
    for title, sheet in sheets.items():
        text = _as_csv(sheet, limits)
        if sum(any(map(str.isdigit, line)) for line in text.split("\n", 300)[:300]) > 1:
            return title, text
    return _chosen(sheets, next(iter(sheets)), limits)


def _as_csv(sheet: Any, limits: Limits) -> str:
    sheet.reset_dimensions()  # many writers state them wrongly
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in sheet.iter_rows():
        writer.writerow(map(_spelled, row))
        if limits.max_bytes and text.tell() > limits.max_bytes:
            raise _too_large(limits)
    return text.getvalue()


def _spelled(cell: Any) -> str:
    value = cell.value
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    if type(value) in (int, float) and cell.number_format.endswith("%"):
        return f"{100 * value:.15g}%"
    return "" if value is None else " ".join(str(value).splitlines())


def _too_large(limits: Limits) -> TooLarge:
    return TooLarge("body", f"more than {limits.max_bytes:,} bytes as text; send it in parts")
