"""Between a stream and the fields of its hash. docs/storage.md describes them."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple, cast

import orjson
from pydantic import ValidationError

from service.contract.encoding import to_json
from service.contract.settings import StreamSettings
from service.detect import records
from service.detect.holding import Holding
from service.detect.intake import Newest
from service.detect.lookout import Lookout
from service.detect.monitor import Drop, Monitor, Reason
from service.detect.profile import Profile, profile_of
from streaming_core.engine import Engine
from streaming_core.errors import NewerStateError

from . import format1, head
from .head import DROP, HELD, LEDGER, LOOKOUT, NEWEST, SAVING, TAPE, WATCH
from .ledger import EXTRAS, Ledger
from .stream import Stream
from .tape import Changes, Tape

# Held points are written as they come, and all together again once they are in this many pieces.
_MOST_PIECES = 1000


class Fields(NamedTuple):
    """As load.lua gives them."""

    version: bytes | None
    seat: bytes | None
    incarnation: bytes | None
    settings: bytes | None
    summary: bytes | None
    head: bytes | None
    engine: bytes | None  # its parts, joined
    held: list[bytes]

    @property
    def size(self) -> int:
        return len(self.engine or b"") + sum(map(len, self.held))


def save(stream: Stream, version: str) -> Changes:
    """All that its hash lacks, but for its events. The stream has been folded, and has its seat."""
    monitor, changes = stream.monitor, Changes()
    stream.ledger.flush(changes)
    written = {b"version": version.encode(), **_held(stream, changes)}
    for number, part in monitor.engine.changed_parts().items():
        if part or not number or stream.version:
            written[b"engine%d" % number if number else b"engine"] = part
    if stream.save_settings:
        written |= {
            b"settings": monitor.settings.model_dump_json().encode(),
            b"incarnation": stream.incarnation,
        }
        written[b"generation"] = b"%d" % stream.ledger.generation
    if (summary := to_json({"labels": stream.given_labels, "cycle": monitor.engine.cycle})) != stream.summary:
        written[b"summary"] = stream.summary = summary
    written[b"head"] = head.pack(_sections(stream))
    changes.append(("HSET", [part for pair in written.items() for part in pair]))
    stream.save_settings = monitor.needs_saving = False
    return changes


def restore(name: str, fields: Fields) -> Stream:
    """The stream as it was last saved. ValueError or struct.error if it is damaged."""
    if (
        not (fields.version and fields.incarnation and fields.settings and fields.head)
        or fields.engine is None
    ):
        raise ValueError("a part is missing")
    data, profile = head.unseal(fields.head), parse_settings(fields.settings)
    old = format1.upgrade(data) if data[0] == format1.FORMAT else None
    sections = old.sections if old else list(head.unpack(data))
    if (old is None) != bool(fields.seat):
        raise ValueError("its seat is missing")
    bodies = dict(sections)
    if bodies.keys() != head.UPGRADES.keys():
        raise ValueError("a section of its head is missing")

    silent, ended, channels, heard = WATCH.unpack(bodies[b"WTCH"])
    time, fine = NEWEST.unpack_from(bodies[b"LAST"])
    newest = Newest(time, fine, bodies[b"LAST"][NEWEST.size :])
    ledger = _ledger(name, bodies[b"LEDG"], (body for tag, body in sections if tag == b"TAPE"))
    engine = Engine.from_bytes(profile.settings, fields.engine)
    monitor = Monitor(profile, engine, heard, silent, ended, channels, len(ledger.points), newest)
    monitor.lookout = Lookout(*LOOKOUT.unpack_from(bodies[b"LOOK"]))
    if doubted := bodies[b"LOOK"][LOOKOUT.size :]:
        monitor.lookout.doubted = records.sent_points(records.table_of(doubted, channels))
    if reason := bodies[b"DROP"][DROP.size :].decode():
        monitor.drop = Drop(cast(Reason, reason), *DROP.unpack_from(bodies[b"DROP"]))
    if fields.held:
        monitor.held = Holding(
            channels, b"".join(map(head.unseal, fields.held)), *HELD.unpack(bodies[b"HELD"])
        )
    stream = Stream(name, monitor, ledger, fields.incarnation, version=fields.version.decode("ascii"))
    stream.guessed, stream.room, stream.timer, stream.changed_at = SAVING.unpack(bodies[b"SAVE"])
    stream.held_pieces, stream.summary = len(fields.held), fields.summary or b""
    stream.given_labels = orjson.loads(fields.summary).get("labels") if fields.summary else None
    if old:
        old.replay(monitor)
    return stream


@lru_cache(maxsize=1024)
def parse_settings(text: bytes) -> Profile:
    given = orjson.loads(text)
    if not isinstance(given, dict):
        raise ValueError("its settings are no object")
    try:
        return profile_of(StreamSettings.model_validate(given))
    except ValidationError as error:  # whoever stored them had checked them
        unknown = next(iter(error.errors()[0]["loc"]), "settings")
        raise NewerStateError(
            f"this version does not know its setting {unknown!r:.60}, or that value"
        ) from None


def _sections(stream: Stream) -> Iterator[head.Section]:
    monitor, ledger, newest = stream.monitor, stream.ledger, stream.monitor.newest
    yield b"WTCH", WATCH.pack(monitor.silent, monitor.ended, monitor.channels, monitor.heard)
    yield b"LAST", NEWEST.pack(newest.time, newest.fine) + newest.values
    yield b"LEDG", LEDGER.pack(ledger.generation, ledger.seq, ledger.ids_used) + ledger.origin
    for letter, tape in ledger.tapes().items():
        yield (
            b"TAPE",
            TAPE.pack(letter.encode(), tape.width, tape.first, tape.trimmed, tape.pages) + tape.tail,
        )
    yield b"HELD", HELD.pack(monitor.held.released if monitor.held else 0)
    doubted, (reason, at) = monitor.lookout.doubted, monitor.drop or ("", 0.0)
    record = records.begin(doubted, monitor.heard).tobytes() if doubted else b""
    yield b"LOOK", LOOKOUT.pack(monitor.lookout.stride) + record
    yield b"DROP", DROP.pack(at) + reason.encode()
    yield b"SAVE", SAVING.pack(stream.guessed, stream.room, stream.timer, stream.changed_at)


def _ledger(name: str, body: bytes, tapes: Iterable[bytes]) -> Ledger:
    generation, seq, ids_used = LEDGER.unpack_from(body)
    ledger, found = Ledger(name, generation, seq, seq, ids_used, body[LEDGER.size :]), {}
    for section in tapes:
        letter, width, *numbers = TAPE.unpack_from(section)
        if not width or (len(section) - TAPE.size) % width:
            raise ValueError("a tape's records are cut short")
        found[letter.decode()] = tape = Tape(letter, width)
        (tape.first, tape.trimmed, tape.pages), tape.tail = numbers, bytearray(section[TAPE.size :])
    if not found.keys() >= set("pcs"):
        raise ValueError("a tape is missing")
    ledger.points, ledger.cells, ledger.starts = (found.pop(letter) for letter in "pcs")
    if unknown := found.keys() - EXTRAS.keys():
        raise NewerStateError(f"its head has the tape {min(unknown)!r}")
    ledger.extras, ledger.stored_blocks = found, range(ledger.starts.first, len(ledger.starts))
    return ledger


def _held(stream: Stream, changes: Changes) -> dict[bytes, bytes]:
    """The piece of held points to write, if any."""
    held, pieces = stream.monitor.held, stream.held_pieces
    added = held.added if held else []
    if pieces and (not held or held.rewritten or held.released > len(held) or pieces >= _MOST_PIECES):
        changes += [("HDEL", (b"held",)), ("TRIM", (b"h", 1, pieces - 1))]
        pieces = 0
    if held is not None:
        if not pieces:
            added, held.released = [held.table] if held else [], 0
        held.added, held.rewritten = [], False
    stream.held_pieces = pieces + bool(added)
    data = b"".join(rows.astype("<f8", copy=False).tobytes() for rows in added)
    return {b"h%d" % pieces if pieces else b"held": head.seal(data)} if added else {}
