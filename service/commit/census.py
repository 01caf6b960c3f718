"""How many streams there are, and how many more there may be."""

import logging
import math
import time

from service.contract.problems import Problem
from service.store.store import Store
from service.worker.throttle import Throttle

logger = logging.getLogger("lastchange")

NEARLY_FULL = 0.9  # of the limit
_FRESH_SECONDS = 1
_WARNING_SECONDS = 60


class Census:
    def __init__(self, store: Store, most: int) -> None:
        self._store = store
        self._most = most
        self._count, self._taken = 0, -math.inf
        self._warnings = Throttle(_WARNING_SECONDS)

    async def room(self, wanted: int, whole: bool) -> int:
        """How many of so many new streams may be created. Replicas that ask at once can overshoot."""
        count = self._count
        if count + wanted > self._most or time.monotonic() > self._taken + _FRESH_SECONDS:
            count, self._taken = await self._store.count(), time.monotonic()
        room = max(min(wanted, self._most - count), 0)
        self._count = count + (0 if whole and room < wanted else room)
        if count + wanted >= NEARLY_FULL * self._most and self._warnings.allows():
            logger.warning(
                "%s of at most %s streams are in use, and past that new ones are refused; "
                "delete some, set expire_after, or raise --max-streams",
                f"{self._count:,}",
                f"{self._most:,}",
            )
        return room

    def refusal(self, name: str) -> Problem:
        detail = f"the limit of {self._most:,} streams is reached; delete some, or raise --max-streams"
        return Problem(403, detail, stream=name)
