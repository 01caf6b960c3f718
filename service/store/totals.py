"""The newest totals of cumulative histograms, so that any replica can work out the next interval's mean."""

import asyncio
import struct
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .keys import shard_of
from .link import Link, Script

_KEEP = Script("keep")
_PACKED = struct.Struct("<QQQd")
_KEPT_SECONDS = 3 * 3600  # far longer than exporters wait; a series that has ended leaves nothing behind


class Totals(NamedTuple):
    time: int  # Unix nanoseconds
    start: int  # when the sender began to add up
    observations: int
    sum: float


async def load_totals(link: Link, streams: Iterable[str]) -> dict[str, Totals]:
    groups = link.grouped(streams)
    replies = await asyncio.gather(*(link.call("MGET", *map(_key, group)) for group in groups))
    return {
        name: Totals(*_PACKED.unpack(packed))
        for group, reply in zip(groups, replies, strict=True)
        for name, packed in zip(group, reply, strict=True)
        if packed
    }


async def save_totals(link: Link, totals: Mapping[str, Totals]) -> None:
    async def save(group: list[str]) -> None:
        packed = [_PACKED.pack(*totals[name]) for name in group]
        await link.run(_KEEP, [_key(name) for name in group], [_KEPT_SECONDS, *packed])

    await asyncio.gather(*map(save, link.grouped(totals)))


def _key(stream: str) -> bytes:
    return shard_of(stream).prefix + b"totals:" + stream.encode()
