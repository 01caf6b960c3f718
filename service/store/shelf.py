"""A short list of numbered items that any process may add to, and that each keeps a copy of."""

import hashlib
import os
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

import orjson

from service.contract import limits

from .keys import INCIDENTS
from .link import Link, Script

_SHELVE = Script("shelve")
_RESEND_SECONDS = 60  # a call whose connection broke is sent again at once

Item = dict[str, Any]
View = TypeVar("View")


class Shelf(Generic[View]):
    def __init__(
        self, link: Link, name: str, view: Callable[[list[Item]], View], most: int, drop_oldest: bool = True
    ) -> None:
        self._link = link
        self._key = INCIDENTS.prefix + name.encode()
        self._room = most, "drop" if drop_oldest else ""
        self._make_view = view
        self._version: bytes | None = None
        self._items: list[Item] = []
        self._view = view([])

    async def read(self) -> View:
        """The items as they are now. It is the same object for as long as they are the same."""
        version = await self._link.call("GET", self._key + b":version")
        if version != self._version:
            texts = await self._link.call("ZRANGE", self._key, 0, -1)
            self._version, self._items = version, orjson.loads(b"[%b]" % b",".join(texts))
            self._view = self._make_view(self._items)
        return self._view

    async def items(self) -> list[Item]:
        """Oldest first."""
        await self.read()
        return self._items

    async def add(self, item: Item, request: bytes = b"", removing: Iterable[int] = ()) -> Item | None:
        """The item with its id, or None if there is no room. A `request` that comes again adds nothing."""
        reply = await self._run(orjson.dumps(item), removing, request)
        return orjson.loads(reply) if reply else None

    async def remove(self, id: int) -> bool:
        return await self._run(b"", [id], b"") != b"0"

    async def _run(self, item: bytes, removing: Iterable[int], request: bytes) -> bytes:
        version = os.urandom(8).hex().encode()
        receipt = hashlib.sha256(request).hexdigest().encode() if request else version
        keys = [self._key + suffix for suffix in (b"", b":id", b":version", b":receipt:" + receipt)]
        seconds = limits.RECEIPT_SECONDS if request else _RESEND_SECONDS
        return bytes(await self._link.run(_SHELVE, keys, [version, seconds, *self._room, item, *removing]))
