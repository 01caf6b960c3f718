"""What people say about times: markers, such as a deploy, and mutes."""

import bisect
from collections.abc import Callable, Collection, Iterable
from functools import cache, lru_cache
from operator import itemgetter
from typing import Any

from service.contract.names import compile_glob

Marker = dict[str, Any]  # id, text, time, stream
Mute = dict[str, Any]  # id, stream, from, until, reason

_MARKERS_SHOWN = 10

_time = itemgetter("time")


@lru_cache(maxsize=4096)
def matcher(glob: str) -> Callable[[str], object]:
    return compile_glob(glob)


class Markers:
    def __init__(self, markers: Iterable[Marker] = ()) -> None:
        self._markers = sorted(markers, key=_time)

    def between(
        self, start: float, end: float, streams: Collection[str] | None, most: int = _MARKERS_SHOWN
    ) -> list[Marker]:
        """Newest first: those that are about any of the streams, or with None all."""
        first = bisect.bisect_left(self._markers, start, key=_time)
        found: list[Marker] = []
        is_about = cache(lambda glob: streams is None or any(map(matcher(glob), streams)))
        for marker in reversed(self._markers[first : bisect.bisect(self._markers, end, key=_time)]):
            if len(found) == most:
                break
            if is_about(marker["stream"]):
                found.append(marker)
        return found


class Mutes:
    def __init__(self, mutes: Iterable[Mute] = ()) -> None:
        self._mutes = [(mute["from"], mute["until"], matcher(mute["stream"])) for mute in mutes]

    def cover(self, stream: str, *times: float) -> bool:
        """Whether the stream is muted at any of the times."""
        return any(
            matches(stream) and any(start <= time < end for time in times)
            for start, end, matches in self._mutes
        )
