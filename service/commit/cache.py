"""The streams that a process has in memory. A stale one is harmless: its commit conflicts."""

import logging
import time
from collections import OrderedDict
from collections.abc import Iterable

from service.store.stream import Stream
from service.worker.throttle import Throttle

logger = logging.getLogger("lastchange")

_ACTIVE_SECONDS = 120  # a stream that was written so lately will soon be loaded again
_WARNING_SECONDS = 600


class Cache:
    def __init__(self, budget: int) -> None:
        self._budget = budget  # bytes
        self._used = 0
        self._warnings = Throttle(_WARNING_SECONDS)
        self._streams: OrderedDict[str, Stream] = OrderedDict()  # the least recently saved or loaded first
        self._weights: dict[str, int] = {}

    def get(self, names: Iterable[str]) -> list[Stream | None]:
        return list(map(self._streams.get, names))

    def put(self, stream: Stream) -> None:
        self.drop(stream.name)
        self._streams[stream.name], self._weights[stream.name] = stream, stream.weight()
        self._used += self._weights[stream.name]
        while self._used > self._budget:
            oldest = next(iter(self._streams.values()))
            if (
                self._budget
                and oldest.monitor.heard > time.time() - _ACTIVE_SECONDS
                and self._warnings.allows()
            ):
                count = len(self._streams)
                logger.warning(
                    "the cache is full at %d active streams, which slows writes; raise --cache-mb", count
                )
            self.drop(oldest.name)

    def forget_expired(self, now: float) -> None:
        """Whichever process deletes them, none would ask for them again."""
        for name in [name for name, stream in self._streams.items() if stream.monitor.expires_at() <= now]:
            self.drop(name)

    def drop(self, name: str) -> None:
        if self._streams.pop(name, None):
            self._used -= self._weights.pop(name)
