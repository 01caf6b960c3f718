"""Parquet, by pyarrow."""

from typing import Any

import numpy as np

from .errors import ReadError, TooLarge, needs_extra
from .options import FileOptions, Limits
from .table import Table

SIGNATURE = b"PAR1\x15"

_MOST_CELLS_A_POINT = 8  # times and labels come with the values


def parse(data: bytes, options: FileOptions, limits: Limits) -> Table:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise needs_extra("a Parquet file") from None
    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(data))
        _check_size(file.metadata, limits)
        # Text stays in dictionaries: one long label, repeated, could fill the memory.
        texts = [field.name for field in file.schema_arrow if "string" in str(field.type)]
        frame = parquet.ParquetFile(pyarrow.BufferReader(data), read_dictionary=texts).read(use_threads=False)
        columns = [_cells(column) for column in frame.columns]
    except TooLarge:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise ReadError("body", f"this Parquet file is damaged or cut short ({str(error)[:100]!r})") from None
    names = ["" if name.startswith("__index_level_") else name for name in frame.column_names]
    return Table(names, frame.num_rows, lambda index, count: columns[index][:count], delimiter=",")


def _check_size(metadata: Any, limits: Limits) -> None:
    chunks = [
        metadata.row_group(group).column(column)
        for group in range(metadata.num_row_groups)
        for column in range(metadata.num_columns)
    ]
    if limits.max_points and sum(c.num_values for c in chunks) > _MOST_CELLS_A_POINT * limits.max_points:
        raise TooLarge("body", f"more than {limits.max_points:,} points; send them in parts")
    if limits.max_bytes and sum(chunk.total_uncompressed_size for chunk in chunks) > limits.max_bytes:
        raise TooLarge("body", f"more than {limits.max_bytes:,} bytes once unpacked; send it in parts")


def _cells(column: Any) -> list[Any]:
    """As JSON would hold them."""
    from pyarrow import types

    kind = column.type
    if types.is_dictionary(kind):
        cells = []
        for chunk in column.chunks:
            words = chunk.dictionary.to_pylist()
            cells += [None if place is None else words[place] for place in chunk.indices.to_pylist()]
        return cells
    if types.is_timestamp(kind) or types.is_date(kind):
        texts = np.datetime_as_string(column.to_numpy()).tolist()  # in UTC, and exact to the nanosecond
        return [None if text == "NaT" else text for text in texts]
    if types.is_duration(kind):
        return list((column.to_numpy() / np.timedelta64(1, "s")).tolist())
    cells = column.to_pylist()
    if types.is_decimal(kind):
        return [None if cell is None else float(cell) for cell in cells]
    if types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
        return list(cells)
    return [None if cell is None else str(cell) for cell in cells]
