"""The recent minor changes, but for backfill. Each may yet grow major, or find company."""

import bisect
import itertools
import statistics
from collections.abc import Container, Iterator
from operator import attrgetter

from .change import Change

_UNUSUAL = 1.5  # a rarity; on real servers, lower ones came together by chance and caught no more
_SUDDEN_POINTS = 16  # one that took longer to show is a drift, which related streams share all the time
_SEVERAL = 3  # streams
_AT_ONCE_POINTS = 2
_AT_ONCE_SECONDS = 5.0  # for streams that are polled at different moments
# In a large fleet some streams are always unusual, so a burst must also stand out from the spans before it.
_SPANS_COMPARED = 15
_TIMES_THE_USUAL = 4

_MOST = 50_000
_MOST_UNUSUAL = 10_000  # of them, kept with their events

Group = tuple[str, ...]

_time = attrgetter("time")


def is_unusual(change: Change) -> bool:
    fields = change.fields
    return bool(
        (fields["rarity"] or 0) >= _UNUSUAL and fields["at_index"] - fields["index"] <= _SUDDEN_POINTS
    )


class Minors:
    def __init__(self) -> None:
        self.unsaved: set[str] = set()  # the keys that have come, changed or gone
        self._keys: dict[str, None] = {}  # oldest first
        self._unusual: dict[str, tuple[Group, Change]] = {}
        self._by_time: dict[Group, list[Change]] = {}

    def __contains__(self, key: str) -> bool:
        return key in self._keys

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def get(self, key: str) -> Change | None:
        """Only of an unusual change is more than the key kept."""
        return self._unusual[key][1] if key in self._unusual else None

    def add_key(self, key: str) -> None:
        self.discard(key)
        self._keys[key] = None
        self.unsaved.add(key)
        if len(self._keys) > _MOST:
            for old in list(itertools.islice(self._keys, _MOST // 100)):
                self.discard(old)

    def add(self, group: Group, change: Change) -> None:
        self.add_key(change.key)
        if is_unusual(change):
            self._unusual[change.key] = group, change
            bisect.insort(self._by_time.setdefault(group, []), change, key=_time)
            if len(self._unusual) > _MOST_UNUSUAL:
                self.add_key(next(iter(self._unusual)))

    def discard(self, key: str) -> None:
        if key in self._keys:
            del self._keys[key]
            self.unsaved.add(key)
        if key in self._unusual:
            group, change = self._unusual.pop(key)
            changes = self._by_time[group]
            del changes[changes.index(change, bisect.bisect_left(changes, change.time, key=_time))]
            if not changes:
                del self._by_time[group]

    def between(self, group: Group, start: float, end: float) -> list[Change]:
        """The unusual ones."""
        changes = self._by_time.get(group, [])
        return changes[bisect.bisect_left(changes, start, key=_time) : bisect.bisect(changes, end, key=_time)]

    def burst(self, group: Group, change: Change, taken: Container[str]) -> list[Change]:
        """The unusual changes that came at once with this one, if they are too many to be chance."""
        reach = max(_AT_ONCE_POINTS * change.spacing, _AT_ONCE_SECONDS)
        company = self.between(group, change.time - reach, change.time + reach)
        company = [other for other in company if other.key not in taken]
        if len(company) < _SEVERAL:
            return []
        edges = (change.time - (2 * span + 1) * reach for span in range(_SPANS_COMPARED + 1))
        places = [bisect.bisect_left(self._by_time[group], edge, key=_time) for edge in edges]
        usual = statistics.median(end - start for end, start in itertools.pairwise(places))
        streams = {other.stream for other in company}
        return company if len(streams) >= _SEVERAL + _TIMES_THE_USUAL * usual else []
