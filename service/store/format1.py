"""Reading a head of format 1, which was one fixed struct."""

import struct
from typing import NamedTuple

import numpy as np

from service.detect.monitor import Monitor
from streaming_core.points import Points

from .head import DROP, HELD, LEDGER, LOOKOUT, NEWEST, SAVING, TAPE, WATCH, Section
from .tape import PAGE_BYTES

FORMAT = 1

# Format, silent, channels, unsaved; seq; heard, timer, changed at, newest time and its fine part; for each of
# three tapes its first record, full pages and bytes of tail. The tails and the newest values follow.
_HEAD = struct.Struct("<B?HHQ5d" + "QQH" * 3)
_RECORD_BYTES = 16  # of an array entry, a block's start, and a point of one channel


class Upgraded(NamedTuple):
    sections: list[Section]
    unsaved: bytes  # the newest points, which the stored engine has not seen

    def replay(self, monitor: Monitor) -> None:
        """Their results are on the tapes, and stay. What today's model finds in them notifies no one."""
        if self.unsaved:
            times, values = np.frombuffer(self.unsaved, "<f8").reshape(-1, 2).T.copy()
            step = monitor.engine.extend(Points(values[:, None], times))
            monitor.news += [(event, True) for event in step.events]
            monitor.blocks += step.blocks


def upgrade(head: bytes) -> Upgraded:
    _, silent, channels, unsaved, seq, heard, timer, changed_at, time, fine, *sizes = _HEAD.unpack_from(head)
    sections = [
        (b"WTCH", WATCH.pack(silent, False, channels, heard)),
        (b"LEDG", LEDGER.pack(0, seq, 0)),
        (b"LOOK", LOOKOUT.pack(0)),
        (b"DROP", DROP.pack(0)),
        (b"HELD", HELD.pack(0)),
        (b"SAVE", SAVING.pack(False, 0, timer, changed_at)),
    ]
    at, widths = _HEAD.size, {b"p": 8 + 8 * (channels or 1), b"c": _RECORD_BYTES, b"s": _RECORD_BYTES}
    for number, (letter, width) in enumerate(widths.items()):
        first, pages, size = sizes[3 * number : 3 * number + 3]
        trimmed = first // max(PAGE_BYTES // width, 1)
        sections.append((b"TAPE", TAPE.pack(letter, width, first, trimmed, pages) + head[at : at + size]))
        at += size
    sections.append((b"LAST", NEWEST.pack(time, fine) + head[at:]))
    points_end = _HEAD.size + sizes[2]
    return Upgraded(sections, head[max(points_end - unsaved * _RECORD_BYTES, _HEAD.size) : points_end])


def newest_time(head: bytes) -> float:
    return float(NEWEST.unpack_from(dict(upgrade(head).sections)[b"LAST"])[0])
