"""What can be said of many streams without loading them."""

import asyncio
import contextlib
import math
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import orjson

from service.contract.labels import Labels, labels_of

from . import format1, head
from .fields import parse_settings
from .keys import shard_of
from .link import Link, Script
from .sheet import MOST_STREAMS, SLOT, Seat

_EACH = Script("each")
_STREAMS_A_CALL = 500


class Summary(NamedTuple):
    labels: Labels
    cycle: dict[str, Any] | None = None  # as of its last save
    last_time: float | None = None
    counter: bool = False


async def summaries(link: Link, names: Sequence[str]) -> dict[str, Summary]:
    """Of a stream that is gone or damaged, only what its name says."""
    found: dict[str, Summary] = {}

    async def read(group: list[str]) -> None:
        for start in range(0, len(group), _STREAMS_A_CALL):
            found.update(await _summaries(link, group[start : start + _STREAMS_A_CALL]))

    await asyncio.gather(*map(read, link.grouped(names)))
    return found


async def seats_of(link: Link, names: Sequence[str]) -> list[Seat | None]:
    """Of streams of one group."""
    replies = await _peek(link, names, "seat")
    return [seat_in(name, seat) for name, [seat] in zip(names, replies, strict=True)]


def seat_in(name: str, stored: bytes | None) -> Seat | None:
    with contextlib.suppress(ValueError):
        return Seat.from_bytes(shard_of(name), stored) if stored else None
    return None


async def _summaries(link: Link, names: list[str]) -> dict[str, Summary]:
    stored = dict(zip(names, await _peek(link, names, "seat", "summary", "settings"), strict=True))
    seats = {name: seat for name in names if (seat := seat_in(name, stored[name][0]))}
    sheets = list({seat.sheet.key for seat in seats.values()})
    replies = await link.run(_EACH, sheets, ["GETRANGE", 0, MOST_STREAMS * SLOT.size - 1]) if sheets else []
    slots = dict(zip(sheets, replies, strict=True))
    old = [name for name in names if name not in seats]
    heads = dict(zip(old, await _peek(link, old, "head"), strict=True))
    found = {}
    for name, (_, summary, settings) in stored.items():
        try:
            if seat := seats.get(name):
                newest = SLOT.unpack(seat.slot_in(slots[seat.sheet.key] or b""))[2]
            else:
                newest = format1.newest_time(head.unseal(heads[name][0] or b""))
            given = orjson.loads(summary or b"{}")
            found[name] = Summary(
                labels_of(name) if given.get("labels") is None else given["labels"],
                given.get("cycle"),
                newest if math.isfinite(newest) else None,
                parse_settings(settings or b"").counter,
            )
        except (ValueError, struct.error):
            found[name] = Summary(labels_of(name))
    return found


async def _peek(link: Link, names: Sequence[str], *fields: str) -> list[list[bytes | None]]:
    keys = [shard_of(name).stream(name) for name in names]
    replies = await link.run(_EACH, keys, ["HMGET", *fields]) if keys else []
    return [reply or [None] * len(fields) for reply in replies]
