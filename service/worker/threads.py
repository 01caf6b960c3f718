"""Work that would hold up the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, TypeVarTuple

from service.contract import limits
from service.contract.problems import Unavailable

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")


class Threads:
    """Few, since Python code in them competes with the event loop for the interpreter."""

    def __init__(self, count: int) -> None:
        self._pool = ThreadPoolExecutor(count)
        self._waiting = 0

    async def run(self, function: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        if self._waiting >= limits.WAITING_HEAVY_JOBS:
            raise Unavailable("too many large requests are waiting; try again")
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._pool, function, *arguments)
        finally:
            self._waiting -= 1

    async def run_if(
        self, heavy: bool, function: Callable[[*Arguments], Result], *arguments: *Arguments
    ) -> Result:
        """Light work is done at once, so it neither waits for heavy work nor counts against its limit."""
        return await self.run(function, *arguments) if heavy else function(*arguments)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
