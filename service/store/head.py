"""A stream's head: a checksummed run of tagged, versioned sections."""

import struct
import zlib
from collections.abc import Callable, Iterable, Iterator

from streaming_core.errors import NewerStateError

FORMAT = 2
_SECTION = struct.Struct("<4sHI")  # tag, version, length
_CHECKSUM_BYTES = 4

# The newest version of each section.
WATCH = struct.Struct("<??Hd")  # WTCH: silent, ended, channels, last arrival
NEWEST = struct.Struct("<dd")  # LAST: the newest time and its fine part; then the values at it
LEDGER = struct.Struct("<IQQ")  # LEDG: generation, seq, ids used; then a counter's first reading
TAPE = struct.Struct("<cHQQQ")  # TAPE, one for each: letter, width, first, trimmed, pages; then the tail
HELD = struct.Struct("<Q")  # HELD: how many of the stored held points have been released
LOOKOUT = struct.Struct("<d")  # LOOK: the stride; then the record of a doubted point
DROP = struct.Struct("<d")  # DROP: when points were last dropped; then why, or nothing if none was
SAVING = struct.Struct("<?Idd")  # SAVE: guessed, room, timer, time of the newest `detected`

# For each tag, the functions that bring its section from version 1 to 2, from 2 to 3, and so on.
UPGRADES: dict[bytes, list[Callable[[bytes], bytes]]] = {
    b"WTCH": [],
    b"LAST": [],
    b"LEDG": [],
    b"TAPE": [],
    b"HELD": [],
    b"LOOK": [],
    b"DROP": [],
    b"SAVE": [],
}

Section = tuple[bytes, bytes]  # its tag, and its bytes in the newest version


def pack(sections: Iterable[Section]) -> bytes:
    parts = [_SECTION.pack(tag, len(UPGRADES[tag]) + 1, len(body)) + body for tag, body in sections]
    return seal(b"%c%b" % (FORMAT, b"".join(parts)))


def unpack(head: bytes) -> Iterator[Section]:
    """Of an unsealed head of format 2 or later."""
    if head[0] > FORMAT:
        raise NewerStateError(f"its head has format {head[0]}")
    at = 1
    while at < len(head):
        tag, version, length = _SECTION.unpack_from(head, at)
        at += _SECTION.size + length
        if at > len(head) or not version:
            raise ValueError("a section of its head is damaged")
        if tag not in UPGRADES or version > len(UPGRADES[tag]) + 1:
            raise NewerStateError(f"its head has version {version} of the section {tag.decode('latin-1')!r}")
        body = head[at - length : at]
        for upgrade in UPGRADES[tag][version - 1 :]:
            body = upgrade(body)
        yield tag, body


def seal(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(_CHECKSUM_BYTES, "little")


def unseal(sealed: bytes) -> bytes:
    data = sealed[:-_CHECKSUM_BYTES]
    if not data or seal(data) != sealed:
        raise ValueError("a checksum does not match")
    return data
