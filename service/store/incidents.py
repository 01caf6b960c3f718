"""Incidents in Redis. Anyone reads them; only the holder of their lease writes."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import orjson

from service.contract.encoding import to_json

from .keys import INCIDENTS
from .lease import Command
from .link import Link

JOB = "incidents"

_DOCUMENTS, _SIZES, _LIVE, _MINORS = (
    INCIDENTS.prefix + name for name in (b"documents", b"sizes", b"live", b"minors")
)
# With 20 changes in each, a document or a message takes up to about 15 KB.
_KEPT = 2000
_KEPT_CHANGES = 100_000
_LOG_MESSAGES = 2000
_PAGE = 2000

Document = dict[str, Any]


class Saved(NamedTuple):
    sizes: dict[int, int]  # how many changes each incident has
    live: list[tuple[Document, Document, list[bytes]]]  # oldest first, with their spans and changes
    minors: dict[str, bytes]


def _changes_key(id: int) -> bytes:
    return b"%bchanges:%d" % (INCIDENTS.prefix, id)


class Incidents:
    def __init__(self, link: Link) -> None:
        self._link = link

    async def ids(self, only_live: bool = False) -> list[int]:
        """Newest first. Every incident that is not resolved is live."""
        ids = await self._link.call("HKEYS", _LIVE if only_live else _SIZES)
        return sorted(map(int, ids), reverse=True)

    async def documents(self, ids: Sequence[int]) -> list[Document]:
        """Of those that exist, each with its leading changes."""
        texts = await self._link.call("HMGET", _DOCUMENTS, *ids) if ids else []
        return [orjson.loads(text) for text in texts if text]

    async def changes(self, id: int) -> list[bytes]:
        return list((await self._scan(_changes_key(id))).values())

    async def streams(self, id: int) -> set[str]:
        keys = await self._link.call("HKEYS", _changes_key(id))
        return {key.decode().partition(":")[2] for key in keys}

    async def involves(self, incident: Document, matches: Callable[[str], object]) -> bool:
        """Whether any of its streams matches, among its leading changes or the rest."""
        if any(matches(change["stream"]) for change in incident["changes"]):
            return True
        is_cut = incident["change_count"] > len(incident["changes"])
        return is_cut and any(map(matches, await self.streams(incident["id"])))

    async def load(self) -> Saved:
        sizes = {int(id): int(size) for id, size in (await self._scan(_SIZES)).items()}
        spans = {int(id): orjson.loads(text) for id, text in (await self._scan(_LIVE)).items()}
        documents = await self.documents(sorted(spans))
        live = [(one, spans[one["id"]], await self.changes(one["id"])) for one in documents]
        minors = {key.decode(): text for key, text in (await self._scan(_MINORS)).items()}
        return Saved(sizes, live, minors)

    async def _scan(self, key: bytes) -> dict[bytes, bytes]:
        """In pages, so that neither Redis nor we stall on a large hash."""
        found: dict[bytes, bytes] = {}
        cursor = 0
        while True:
            cursor, page = await self._link.call("HSCAN", key, cursor, "COUNT", _PAGE)
            found |= page
            if not cursor:
                return found


class Edits:
    """The commands of one save. `sizes` is brought up to date."""

    def __init__(self, sizes: dict[int, int]) -> None:
        self.commands: list[Command] = []
        self.opened = 0
        self._sizes = sizes

    def incident(self, document: Document, span: Document, changes: Mapping[str, Document]) -> None:
        id = document["id"]
        self.opened += id not in self._sizes
        self._add("HSET", _LIVE, [id, to_json(span)])
        self._sizes[id] = document["change_count"]
        self._add("HSET", _DOCUMENTS, [id, to_json(document)])
        self._add("HSET", _SIZES, [id, self._sizes[id]])
        self._add("HSET", _changes_key(id), _pairs(changes))

    def publish(self, phase: str, document: Document) -> None:
        message = to_json({"type": "incident", "phase": phase, **document})
        self._add("PUBLISH", INCIDENTS.log, [_LOG_MESSAGES, message])

    def retire(self, id: int) -> None:
        self._add("HDEL", _LIVE, [id])

    def minors(self, kept: Mapping[str, Document | None], touched: Iterable[str]) -> None:
        self._add("HDEL", _MINORS, [key for key in touched if key not in kept])
        self._add("HSET", _MINORS, _pairs(kept))

    def trim(self, live: Container[int]) -> None:
        """Drop the oldest incidents. The newest always stays, since the next id follows from it."""
        if not self.commands:
            return
        total = sum(self._sizes.values())
        for id in sorted(self._sizes)[:-1]:
            if len(self._sizes) <= _KEPT and total <= _KEPT_CHANGES:
                break
            if id not in live:
                total -= self._sizes.pop(id)
                self._add("HDEL", _DOCUMENTS, [id])
                self._add("HDEL", _SIZES, [id])
                self.commands.append(Command("UNLINK", _changes_key(id)))

    def _add(self, name: str, key: bytes, operands: Sequence[bytes | str | int]) -> None:
        if operands:
            self.commands.append(Command(name, key, operands))


def _pairs(documents: Mapping[str, Document | None]) -> list[bytes | str]:
    return [part for key, fields in documents.items() for part in (key, to_json(fields) if fields else b"")]
