"""Jobs that one process at a time does. Every worker stands by, and the one with the lease works."""

import asyncio
import contextlib
import itertools
import os
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, NamedTuple

import orjson

from service.contract.problems import Unavailable

from .link import Argument, Link, Script

_LEASE = Script("lease")

# After kill -9, a job waits this long. It outlasts a call to a frozen Redis (4.5 s) and a pause.
_LEASE_SECONDS = 6
_RENEW_SECONDS = 1
_STANDBY_SECONDS = 0.5
_RELEASE_SECONDS = 1  # a shutdown waits for it
_UNPACKED = 4000  # Lua's unpack takes about 8,000 values; even, so that no pair is split


class Command(NamedTuple):
    """A write to a key that starts with the job's prefix. One with many operands is run in parts."""

    name: str
    key: bytes
    operands: Sequence[Argument] = ()


class _LeaseLost(Exception):
    pass


def prefix_of(job: str) -> bytes:
    """The start of a job's keys, which puts them in one slot of a cluster."""
    return f"lastchange:{{{job}}}:".encode()


async def lead(link: Link, job: str, work: Callable[["Turn"], Awaitable[None]]) -> None:
    """Run `work` whenever this process holds the job's lease, for ever.

    `work` is cancelled when the lease runs out, and may let Unavailable escape. Whoever has the next turn
    starts from what was saved, so `work` must keep nothing from one turn to the next.
    """
    while True:
        with contextlib.suppress(Unavailable, _LeaseLost, TimeoutError):
            await Turn(link, job).run(work)
        await asyncio.sleep(_STANDBY_SECONDS)


class Turn:
    """One unbroken hold of a lease."""

    def __init__(self, link: Link, job: str) -> None:
        self.place = ""  # how far the job had come when this turn began; empty if it is new
        self.began = 0.0  # by Redis's clock
        self._link = link
        self._keys = [prefix_of(job) + b"lease", prefix_of(job) + b"cursor"]
        self._holder = os.urandom(8).hex()
        self._calls = itertools.count()
        self._answered = 0
        self._calling = asyncio.Lock()  # the script ignores a call that a later one has overtaken
        self._passed = ""

    async def save(self, place: str = "", commands: Sequence[Command] = ()) -> None:
        """Move the job's place and run the commands: all at once, only once, and only under the lease."""
        if place:
            self._passed = ""
        if not await self._call("save", place, commands):
            raise _LeaseLost

    def pass_to(self, place: str) -> None:
        """Move the job's place within a second or so. For work that does no harm if it is done again."""
        self._passed = place

    async def run(self, work: Callable[["Turn"], Awaitable[None]]) -> None:
        """Returns at once while another process holds the lease."""
        asked = asyncio.get_running_loop().time()
        if not (reply := await self._call("take")):
            return
        self.place, self.began = reply[0].decode(), reply[1] / 1000
        try:
            # Our clock for the lease starts before Redis's, so we stop before another process can begin.
            async with asyncio.timeout_at(asked + _LEASE_SECONDS) as deadline:
                renewing = asyncio.create_task(self._renew(deadline))
                try:
                    await work(self)
                finally:
                    renewing.cancel()
        finally:
            with contextlib.suppress(Unavailable, TimeoutError):
                async with asyncio.timeout(_RELEASE_SECONDS):
                    await self._call("release")

    async def _renew(self, deadline: asyncio.Timeout) -> None:
        while True:
            asked = asyncio.get_running_loop().time()
            with contextlib.suppress(Unavailable):
                kept = await self._call("save")
                if deadline.expired():
                    return
                deadline.reschedule(asked + _LEASE_SECONDS if kept else asked)
            await asyncio.sleep(_RENEW_SECONDS)

    async def _call(self, step: str, place: str = "", commands: Sequence[Command] = ()) -> Any:
        """None unless the lease is ours."""
        numbers = {key: number for number, key in enumerate(self._keys, 1)}
        plan = [
            (name, numbers.setdefault(key, len(numbers) + 1), min(len(operands) - start, _UNPACKED))
            for name, key, operands in commands
            for start in range(0, len(operands) or 1, _UNPACKED)
        ]
        async with self._calling:
            call = next(self._calls)
            arguments: list[Argument] = [step, self._holder, call, self._answered, 1000 * _LEASE_SECONDS]
            arguments += place or self._passed, orjson.dumps(plan)
            arguments += (operand for command in commands for operand in command.operands)
            reply = await self._link.run(_LEASE, list(numbers), arguments)
            self._answered = call
        return reply
