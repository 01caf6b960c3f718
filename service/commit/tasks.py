"""A request's work on some streams. It waits for a round, may be tried several times, and commits once."""

import asyncio
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from service.contract.problems import Problem
from service.store.store import Store
from service.store.stream import Stream
from streaming_core.arrays import I64

Streams = dict[str, Stream | Problem | None]  # None where there is no such stream
Receipts = Mapping[tuple[str, bytes], bytes]


class Abandoned(Problem):
    """A refusal that left its stream half changed. The round ends, and its streams are loaded anew."""


@dataclass(slots=True)
class Job:
    """A caller's wait for all its streams."""

    left: int
    done: asyncio.Future[None]

    def finish(self, count: int) -> None:
        self.left -= count
        if not self.left and not self.done.done():
            self.done.set_result(None)


@dataclass(slots=True)
class Task:
    names: list[str]
    efforts: I64  # of each stream: about a microsecond each
    job: Job | None = field(default=None, kw_only=True)
    since: float = field(default_factory=time.monotonic, kw_only=True)
    reload: bool = field(default=False, kw_only=True)  # do not trust the cache
    conflicts: int = field(default=0, kw_only=True)
    seconds: float = field(default=0.0, kw_only=True)  # of the attempt that last conflicted

    @property
    def shares_rounds(self) -> bool:
        """Whether it may be applied together with other tasks of its class."""
        return False

    @property
    def points(self) -> int:
        return 0

    def receipts_wanted(self) -> list[tuple[str, bytes]]:
        return []

    async def prepare(self, store: Store) -> None:
        """Read whatever else `apply` needs. The streams are loaded, and no other round has them."""

    def is_heavy(self, streams: Streams) -> bool:
        """Whether it needs a thread, although its efforts are small."""
        return False

    @classmethod
    def apply(cls, tasks: Sequence[Self], streams: Streams, receipts: Receipts) -> None:
        """Change the streams, in the tasks' order. A stream that is created goes into `streams`."""
        raise NotImplementedError

    def report(self, but: set[str]) -> None:
        """Give the caller what `apply` made of the streams, now that it is committed."""
        raise NotImplementedError

    def refuse(self, problem: Problem) -> None:
        raise NotImplementedError

    def take(self, places: I64) -> Self:
        """The same for some of its streams."""
        return replace(
            self, names=[self.names[place] for place in places.tolist()], efforts=self.efforts[places]
        )

    def split(self, names: set[str]) -> tuple[Self | None, Self | None]:
        """The part with these streams, and the rest."""
        if names.isdisjoint(self.names):
            return None, self
        among = np.array([name in names for name in self.names])
        return (
            (self, None)
            if among.all()
            else (self.take(np.flatnonzero(among)), self.take(np.flatnonzero(~among)))
        )
