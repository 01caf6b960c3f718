"""Saved state that is wrong although its checksums are right. It follows docs/storage.md alone."""

import json
import struct
import warnings
import zipfile
import zlib
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np

from streaming_core import Detector, StateError

SAMPLES = Path(__file__).parent / "samples" / "continued-1.zip"
ODD_FLOATS = [
    0.0,
    -1.0,
    1.0,
    2.0,
    0.5,
    57.0,
    1e3,
    1e9,
    -1e9,
    2.0**53,
    1e300,
    -1e300,
    5e-324,
    np.inf,
    -np.inf,
    np.nan,
]


def split(saved):
    """A detector's JSON, head and arrays."""
    text_size, head_size = struct.unpack_from("<QQ", saved, 10)
    return saved[34:][:text_size], saved[34 + text_size :][:head_size], saved[34 + text_size + head_size :]


def joined(text, head, arrays):
    body = text + head + arrays
    return (
        struct.pack("<4sHIQQQ", b"LCDT", 1, zlib.crc32(body), len(text), len(head), len(arrays) // 2) + body
    )


def sealed(head):
    return bytes(head[:8]) + struct.pack("<I", zlib.crc32(head[12:])) + bytes(head[12:])


def sections(head):
    """For each tag of format 2: where its header starts, and its rows and columns."""
    found, at = {}, 12
    while at < len(head):
        tag, _, rows, columns = struct.unpack_from("<22sHII", head, at)
        found[tag.rstrip(b"\0").decode()], at = (at, rows, columns), at + 32 + 8 * rows * columns
    return found


def damaged_head(rng, head):
    """A few floats or header bytes changed. Small sections are hit as often as large ones."""
    changed = bytearray(head)
    if head[4] == 1:
        spans = [
            (12, 21),
            (12, len(head) // 8 - 1),
            (max(len(head) - 1600, 12), min(200, len(head) // 8 - 1)),
        ]
    else:
        spans = [(at + 32, rows * columns) for at, rows, columns in sections(head).values() if rows]
    start, floats = spans[rng.integers(len(spans))]
    for _ in range(rng.choice([1, 1, 1, 2, 8])):
        at = start + 8 * rng.integers(floats)
        (old,) = struct.unpack_from("<d", changed, at)
        near = [old + 1, old - 1, -old, old * 1e6, float(rng.integers(70))]
        struct.pack_into("<d", changed, at, rng.choice(near if rng.random() < 0.5 else ODD_FLOATS))
    if rng.random() < 0.08:
        changed[rng.choice([6, *range(max(start - 32, 12), start)])] = rng.integers(256)
    if rng.random() < 0.03:
        del changed[12 + 8 * rng.integers(len(head) // 8) :]
    return sealed(changed)


def damaged(rng, saved):
    text, head, arrays = split(saved)
    if rng.random() < 0.9:
        return joined(text, damaged_head(rng, head), arrays)
    text, arrays = bytearray(text), bytearray(arrays)
    part = text if rng.random() < 0.7 else arrays
    part[rng.integers(len(part))] = rng.choice(list(b'019-"{[ ax\xff'))
    return joined(bytes(text), head, bytes(arrays))


def work_with(detector, later):
    """All that a user would do with it. Its numbers may be nonsense, but its shape may not."""
    count = detector.count
    for start, end in pairwise([0, 1, 2, 80]):
        events = detector.update(**{name: column[start:end] for name, column in later.items()})
        assert all(0 <= event.at_index < detector.count for event in events)
    assert len(detector.opt) == detector.count + 1 > count
    assert all(earlier < after for earlier, after in pairwise([0, *detector.change_points, detector.count]))
    assert detector.blocks[-1].end == detector.count
    repr(detector.cycle)
    with suppress(StateError):
        Detector.from_bytes(detector.to_bytes())


def fuzz(saved, later, seeds):
    """Returns how many of the damaged copies were refused. The others have been worked with."""
    refused = 0
    for seed in seeds:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            try:
                detector = Detector.from_bytes(damaged(np.random.default_rng(seed), saved))
            except StateError:
                refused += 1
                continue
            try:
                work_with(detector, later)
            except Exception as error:
                error.add_note(f"with seed {seed}")
                raise
    return refused


def victims():
    """For each sample: its name, its bytes in format 1 and in the present one, and points to go on with."""
    with zipfile.ZipFile(SAMPLES) as archive:
        for name in [name.removesuffix(".json") for name in archive.namelist() if name.endswith(".json")]:
            saved, facts = archive.read(f"{name}.bytes"), json.loads(archive.read(f"{name}.json"))
            later = {key: np.array(column) for key, column in facts["later"].items()}
            yield name, saved, Detector.from_bytes(saved).to_bytes(), later
