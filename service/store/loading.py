"""Reading streams from Redis, and bringing those in memory up to date."""

import asyncio
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from service.contract.problems import Corrupt, Newer, Problem
from service.detect import pipeline, records
from service.worker import metrics
from streaming_core.errors import NewerStateError

from .fields import Fields, restore
from .keys import shard_of
from .link import Link, Script
from .sheet import CLAIMED, ENTRY_BYTES, ID_BYTES, SLOT, Seat, Sheet, records_after
from .stream import Stream

_LOAD = Script("load")
# To catch up, we read so many entries for each stream of a sheet. One that is further behind is loaded anew.
_ENTRIES_TO_CATCH_UP = 4
# Restoring more than this takes over 10 ms, and goes to a thread.
_LIGHT_STREAMS, _LIGHT_BYTES = 32, 200_000
_STREAMS_A_CALL = 250

Sheets = dict[Sheet, tuple[bytes, bytes]]  # the slots and the entries of each


@dataclass(slots=True)
class Loaded:
    streams: dict[str, Stream | Problem] = field(default_factory=dict)  # those that exist
    receipts: dict[tuple[str, bytes], bytes] = field(default_factory=dict)  # by stream and key
    claims: dict[str, str] = field(default_factory=dict)  # the claimant of each stream that has one
    changed: set[str] = field(default_factory=set)  # the streams that were not as the caller knew them


class Loader:
    """Loads streams of one group. Each is read at one moment, and its receipts no earlier."""

    def __init__(self, link: Link, receipts: Sequence[tuple[str, bytes]]) -> None:
        self._link = link
        self._receipts = receipts
        self._loaded = Loaded()

    async def load(self, known: Mapping[str, Stream | None]) -> Loaded:
        seated = [stream for stream in known.values() if stream and stream.seat]
        if seated:
            await self._catch_up(seated)
        rest = [name for name in known if name not in self._loaded.streams]
        self._loaded.changed.update(rest)
        for start in range(0, len(rest), _STREAMS_A_CALL):
            part = {name: known[name] for name in rest[start : start + _STREAMS_A_CALL]}
            await self._fetch({name: stream.seat if stream else None for name, stream in part.items()})
        return self._loaded

    async def _catch_up(self, streams: list[Stream]) -> None:
        by_sheet: dict[Sheet, list[tuple[Seat, Stream]]] = {}
        for stream in streams:
            assert stream.seat
            by_sheet.setdefault(stream.seat.sheet, []).append((stream.seat, stream))
        tails = {sheet: sheet.width * _ENTRIES_TO_CATCH_UP * ENTRY_BYTES for sheet in by_sheet}
        _, _, sheets = await self._call([], tails, {stream.name for stream in streams})
        behind, missed = [], []
        for sheet, members in by_sheet.items():
            slots, tail = sheets[sheet]
            for seat, stream in members:
                slot = seat.slot_in(slots)
                if slot.startswith(CLAIMED) or _saved_by(slot) != _saved_by(stream.slot):
                    continue
                if slot != stream.slot and (data := records_after(tail, seat.column, stream.slot[:ID_BYTES])):
                    stream.slot = slot
                    behind.append(stream)
                    missed.append(data)
                if slot == stream.slot:
                    self._loaded.streams[stream.name] = stream
        self._loaded.changed.update([stream.name for stream in behind])
        _replay(behind, missed)

    async def _fetch(self, seats: dict[str, Seat | None]) -> None:
        """A script may read only the keys that it is given, so it first says which sheets it needs."""
        while seats:
            whole = {seat.sheet: 0 for seat in seats.values() if seat}
            now, replies, sheets = await self._call(list(seats), whole, set(seats))
            found, asked, seats = {}, seats, {}
            for name, reply in zip(asked, replies, strict=True):
                if isinstance(reply, list):
                    found[name] = Fields(*reply)
                elif reply:
                    try:
                        seats[name] = Seat.from_bytes(shard_of(name), reply)
                    except ValueError as error:
                        self._loaded.streams[name] = _problem(name, error)
            if len(found) > _LIGHT_STREAMS or sum(fields.size for fields in found.values()) > _LIGHT_BYTES:
                await asyncio.to_thread(self._restore, found, sheets, now)
            else:
                self._restore(found, sheets, now)

    async def _call(
        self, names: list[str], tails: Mapping[Sheet, int], of: set[str]
    ) -> tuple[int, Any, Sheets]:
        """The time, the streams' fields and the sheets. It also reads the receipts `of` some streams."""
        asked = [(name, key) for name, key in self._receipts if name in of]
        keys = [shard_of(name).stream(name) for name in names] + [sheet.key for sheet in tails]
        keys += [shard_of(name).receipts(key) for name, key in asked]
        sizes = [size for sheet, tail in tails.items() for size in (sheet.slot_bytes, tail)]
        now, streams, sheets, receipts = await self._link.run(
            _LOAD, keys, [len(names), len(tails), *sizes, *(name for name, _ in asked)]
        )
        self._loaded.receipts |= {
            one: receipt for one, receipt in zip(asked, receipts, strict=True) if receipt
        }
        return now, streams, dict(zip(tails, sheets, strict=True))

    def _restore(self, found: Mapping[str, Fields], sheets: Sheets, now: int) -> None:
        behind, missed = [], []
        for name, fields in found.items():
            try:
                stream = restore(name, fields)
                if fields.seat:
                    stream.seat = seat = Seat.from_bytes(stream.shard, fields.seat)
                    slots, entries = sheets[seat.sheet]
                    stream.slot = seat.slot_in(slots)
                    if data := _checked(stream, records_after(entries, seat.column, _saved_by(stream.slot))):
                        behind.append(stream)
                        missed.append(data)
                if stream.version.startswith("claim "):
                    _, claimant, until = stream.version.split()
                    stream.monitor.needs_saving = True  # which ends the claim
                    if int(until) > now:
                        self._loaded.claims[name] = claimant
                self._loaded.streams[name] = stream
            except (ValueError, struct.error) as error:
                self._loaded.streams[name] = _problem(name, error)
        _replay(behind, missed)


def _replay(streams: list[Stream], missed: list[bytes]) -> None:
    if streams:
        pipeline.replay([stream.monitor for stream in streams], missed)
        for stream in streams:
            stream.appended = len(stream.monitor.records)


def _saved_by(slot: bytes) -> bytes:
    return slot[ID_BYTES : 2 * ID_BYTES]


def _checked(stream: Stream, data: bytes) -> bytes:
    """Its records since the save, if they lead from there to its slot."""
    if len(stream.slot) != SLOT.size or not any(_saved_by(stream.slot)):
        raise ValueError("its sheet is missing")
    newest = stream.monitor.newest.time
    if data:
        table = records.table_of(data, 1)
        times = np.append(newest, table[:, records.TIME])
        sound = (times[1:] >= times[:-1]).all() and np.isfinite(records.channels_of(table).sent).all()
        newest = times[-1] if sound and stream.monitor.channels == 1 else np.nan
    if newest != SLOT.unpack(stream.slot)[2]:
        raise ValueError("its newest points are damaged")
    return data


def _problem(name: str, error: Exception) -> Problem:
    reason = str(error).partition("\n")[0]
    if isinstance(error, NewerStateError):
        return Newer(f"a newer version of lastchange wrote this stream ({reason})", stream=name)
    metrics.corrupt.inc()
    return Corrupt(name, reason)
