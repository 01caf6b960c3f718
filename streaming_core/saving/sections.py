"""The container: a checksummed run of tagged, versioned tables of floats."""

import struct
import zlib
from typing import NamedTuple

import numpy as np

from streaming_core.arrays import F64
from streaming_core.errors import NewerStateError, StateError

FORMAT = 2
_MAGIC = b"LCHD"
_PREFIX = struct.Struct("<4sHHI")  # magic, format, channels, CRC-32 of what follows
_HEADER = struct.Struct("<22sHII")  # of a section: tag, version, rows, columns


class Section(NamedTuple):
    version: int
    table: F64


def packed(tag: str, version: int, table: F64) -> bytes:
    rows, columns = table.shape if table.ndim == 2 else (1, len(table))
    return _HEADER.pack(tag.encode(), version, rows, columns) + table.astype("<f8", copy=False).tobytes()


def prefix_for(channels: int, parts: list[bytes]) -> bytes:
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return _PREFIX.pack(_MAGIC, FORMAT, channels, checksum)


def unsealed(data: bytes) -> tuple[int, int, memoryview]:
    """The format, the channels, and the rest."""
    if len(data) < _PREFIX.size or data[:4] != _MAGIC:
        raise StateError("these bytes are not a saved head")
    _, version, channels, checksum = _PREFIX.unpack_from(data)
    if version > FORMAT:
        raise newer(f"is in format {version}, and this version reads up to {FORMAT}")
    body = memoryview(data)[_PREFIX.size :]
    if zlib.crc32(body) != checksum or len(body) % 8 or not version:
        raise StateError("the saved head is damaged: its checksum does not match")
    return version, channels, body


def sections_of(body: memoryview) -> dict[str, Section]:
    sections, at = {}, 0
    while at + _HEADER.size <= len(body):
        tag, version, rows, columns = _HEADER.unpack_from(body, at)
        start, at = at + _HEADER.size, at + _HEADER.size + 8 * rows * columns
        if at <= len(body) and version and columns:
            table = np.ndarray((rows, columns), "<f8", body, start)
            sections[tag.rstrip(b"\0").decode("latin-1")] = Section(version, table)
    if at != len(body):
        raise StateError("the saved head is damaged: a section is cut short")
    return sections


def newer(sign: str) -> NewerStateError:
    return NewerStateError(f"a newer version of lastchange saved this state, which {sign}: upgrade")
