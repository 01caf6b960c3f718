"""Whether a Redis is one that we can use, and moving it on from format 1."""

import os

import orjson

from service.contract.problems import Newer

from .keys import META, METRIC_TYPES, SHARDS, TAGS, Shard
from .link import Link, Script

FORMAT = 2

_REPLACE, _TYPES = Script("replace"), Script("types")


def fence_of(link: Link, shard: Shard) -> bytes:
    """Where a script reads the store's format. On a cluster, each shard has a copy of it."""
    return shard.meta if link.cluster else META


def outgrown() -> Newer:
    return Newer(f"a newer version of lastchange has moved this store on from storage format {FORMAT}")


async def open_meta(link: Link) -> bytes:
    """The store's epoch. An empty Redis gets a new one, and one of format 1 keeps its own."""
    while True:
        text = await link.call("GET", META)
        known = _read(text) if text else (0, os.urandom(6))
        link.outgrown = None if known else outgrown()
        if known is None:
            raise outgrown()
        form, epoch = known
        if form == FORMAT:
            return epoch
        # Each step is safe to repeat, and META comes last, so another start finishes what a kill cut short.
        await link.run(_TYPES, [METRIC_TYPES])
        meta = orjson.dumps({"format": FORMAT, "epoch": epoch.hex(), "shards": TAGS})
        for shard in SHARDS if link.cluster else ():
            await link.call("SET", shard.meta, orjson.dumps({"format": FORMAT}), "NX")
        await link.run(_REPLACE, [META], [text or b"", meta])


def _read(text: bytes) -> tuple[int, bytes] | None:
    try:
        meta = orjson.loads(text)
        if meta["format"] in range(1, FORMAT + 1) and tuple(meta["shards"]) == TAGS:
            return meta["format"], bytes.fromhex(meta["epoch"])
    except (ValueError, LookupError, TypeError):
        pass
    return None
