"""Sheets: the Redis strings that hold streams' records from one save to the next.

Any command from a script costs Redis more than detecting on a point costs us. But streams that are created
together are nearly always written together, so up to 32 share a sheet, and one append serves them all.

A sheet is a *slot* for each of its streams, and then *entries*. Writers compare and set slots, so the
streams of a sheet are still independent of each other.
"""

import os
import struct
from typing import NamedTuple

from service.detect import records

from .keys import Shard

MOST_STREAMS = 32
# A stream is saved after this many records. A save costs as much as 20 points, and loading replays them.
RECORDS_A_SAVE = 128

# A slot: the stream's last commit; the commit that last saved it; its newest time.
ID_BYTES = 8
SLOT = struct.Struct(f"<{ID_BYTES}s{ID_BYTES}sd")
VACANT = bytes(SLOT.size)
CLAIMED = b"\xff" * ID_BYTES  # in place of the last commit

# An entry: the stream's column; for a commit's first record the commit before, or else zeros; the record.
RECORD_BYTES = 8 * records.width(1)
_RECORD_AT = 1 + ID_BYTES
ENTRY_BYTES = _RECORD_AT + RECORD_BYTES
_NO_ID = bytes(ID_BYTES)
_COLUMNS = [bytes([column]) for column in range(MOST_STREAMS)]
_NEWEST_TIME = slice(8 * records.TIME - RECORD_BYTES, 8 * (records.TIME + 1) - RECORD_BYTES)


class Sheet(NamedTuple):
    key: bytes  # it ends with the width
    width: int

    @classmethod
    def new(cls, shard: Shard, width: int) -> "Sheet":
        return cls(b"%bsheet:%b:%d" % (shard.prefix, os.urandom(ID_BYTES).hex().encode(), width), width)

    @property
    def slot_bytes(self) -> int:
        return self.width * SLOT.size


class Seat(NamedTuple):
    sheet: Sheet
    column: int

    def to_bytes(self) -> bytes:
        return bytes([self.column]) + self.sheet.key

    @classmethod
    def from_bytes(cls, shard: Shard, data: bytes) -> "Seat":
        column, key = data[0], data[1:]
        width = int(key.rpartition(b":")[2])
        if not (key.startswith(shard.prefix + b"sheet:") and column < width <= MOST_STREAMS):
            raise ValueError("its seat is in no sheet")
        return cls(Sheet(key, width), column)

    def slot_in(self, slots: bytes) -> bytes:
        return slots[self.column * SLOT.size : (self.column + 1) * SLOT.size]


def appended(column: int, slot: bytes, commit: bytes, new: bytearray) -> tuple[bytes, bytes]:
    """The entries for a stream's new records, and its slot after them."""
    if not new:
        return b"", slot
    parts: list[bytes | bytearray] = [_COLUMNS[column], slot[:ID_BYTES], new]
    if len(new) > RECORD_BYTES:
        rows = [new[at : at + RECORD_BYTES] for at in range(0, len(new), RECORD_BYTES)]
        parts[2] = (_COLUMNS[column] + _NO_ID).join(rows)
    return b"".join(parts), commit + slot[ID_BYTES : 2 * ID_BYTES] + new[_NEWEST_TIME]


def records_after(entries: bytes, column: int, commit: bytes) -> bytes:
    """A column's records, from the one that follows a commit. Empty if that is not among the entries."""
    columns, found, number = entries[::ENTRY_BYTES], list[bytes](), -1
    while (number := columns.find(column, number + 1)) >= 0:
        entry = entries[number * ENTRY_BYTES : (number + 1) * ENTRY_BYTES]
        if found or entry[1:_RECORD_AT] == commit:
            found.append(entry[_RECORD_AT:])
    return b"".join(found)
