"""The formats, told apart by their content: a file's name and a request's content type are often wrong."""

from collections.abc import Callable

from . import delimited, documents, parquet, workbook
from .options import FileOptions, Limits, Options
from .table import Table

# How to recognise each, and how to parse it. The first that fits is used.
FORMATS: list[tuple[Callable[[str], bool], Callable[[str, Options, Limits], Table]]] = [
    (documents.recognises, documents.parse),
    (lambda text: True, delimited.parse),
]
# Those that are not text, by their first bytes. Only `read_all` takes them.
BINARY_FORMATS: dict[bytes, Callable[[bytes, FileOptions, Limits], Table]] = {
    parquet.SIGNATURE: parquet.parse,
    workbook.SIGNATURE: workbook.parse,
}


def is_binary(data: bytes | bytearray) -> bool:
    return data.startswith(tuple(BINARY_FORMATS))


def parse(text: str, options: Options, limits: Limits) -> Table:
    parser = next(parser for recognises, parser in FORMATS if recognises(text))
    return parser(text, options, limits)
