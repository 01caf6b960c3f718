"""What each receiver has been told. Its place in the logs is saved with its lease."""

from .lease import Command, prefix_of
from .link import Link

# A change is forgotten when it is retracted or final. This is for those whose stream stops or is deleted.
_NOTE_SECONDS = 90 * 86_400


class Notes:
    def __init__(self, link: Link, receiver: str) -> None:
        self.job = f"receiver:{receiver}"
        self.link = link
        self._prefix = prefix_of(self.job)

    async def told(self, stream: str, change: int) -> float | None:
        """The note of a live change; None if the receiver never saw it."""
        told = await self.link.call("GET", self._change_key(stream, change))
        return None if told is None else float(told)

    def note_change(self, stream: str, change: int, told: float | None) -> Command:
        """None forgets it."""
        key = self._change_key(stream, change)
        return Command("DEL", key) if told is None else Command("SET", key, (told, "EX", _NOTE_SECONDS))

    async def accounts(self) -> dict[int, bytes]:
        """What it has been told of each incident that it follows."""
        saved = await self.link.call("HGETALL", self._prefix + b"incidents")
        return {int(id): text for id, text in saved.items()}

    def note_account(self, id: int, text: bytes | None) -> Command:
        """None forgets it."""
        key = self._prefix + b"incidents"
        return Command("HDEL", key, (id,)) if text is None else Command("HSET", key, (id, text))

    def _change_key(self, stream: str, change: int) -> bytes:
        return b"%bchange:%d:%b" % (self._prefix, change, stream.encode())
