"""What each receiver has been told. Its place in the logs is saved with its lease."""

from .lease import Command, prefix_of
from .link import Link

# A change is forgotten when it is retracted or final. This is for those whose stream stops or is deleted.
_NOTE_SECONDS = 90 * 86_400


class Notes:
    def __init__(self, link: Link, receiver: str) -> None:
        self.job = f"receiver:{receiver}"
        self._link = link
        self._prefix = prefix_of(self.job)

    async def told(self, stream: str, change: int) -> float | None:
        """When the receiver was told of a live change: 0 if it was not, and None if it never saw it."""
        told = await self._link.call("GET", self._change_key(stream, change))
        return None if told is None else float(told)

    def note_change(self, stream: str, change: int, told: float | None) -> Command:
        """None forgets it."""
        key = self._change_key(stream, change)
        return Command("DEL", key) if told is None else Command("SET", key, (told, "EX", _NOTE_SECONDS))

    def _change_key(self, stream: str, change: int) -> bytes:
        return b"%bchange:%d:%b" % (self._prefix, change, stream.encode())
