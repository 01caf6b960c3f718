"""Whether a Redis is one that we can use."""

import os

import orjson

from service.contract.problems import Unavailable

from .keys import META, TAGS
from .link import Link

FORMAT = 1


class Incompatible(Unavailable):
    """The data is in a format that this version must not touch."""


async def open_meta(link: Link) -> bytes:
    """The store's epoch. An empty Redis gets a new one."""
    text = await link.call("GET", META)
    if text is None:
        fresh = orjson.dumps({"format": FORMAT, "epoch": os.urandom(6).hex(), "shards": TAGS})
        await link.call("SET", META, fresh, "NX")
        text = await link.call("GET", META)
    try:
        meta = orjson.loads(text)
        if meta["format"] == FORMAT and tuple(meta["shards"]) == TAGS:
            return bytes.fromhex(meta["epoch"])
    except (ValueError, LookupError, TypeError):
        pass
    raise Incompatible(
        f"the key {META.decode()} is not of storage format {FORMAT}; a later version may have written it"
    )
