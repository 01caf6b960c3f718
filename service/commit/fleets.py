"""Storing a fleet's samples. What cannot be used is counted, since a refusal would lose all the rest."""

import logging
from collections import Counter

from service.detect.frame import Decoded
from service.worker import metrics
from service.worker.throttle import Throttle

from .ingest import Ignored, Ingest
from .kinds import Kinds
from .sources import Fleet

logger = logging.getLogger("lastchange")

_WARNING_SECONDS = 60
_LIGHT_SERIES, _LIGHT_SAMPLES = 5000, 100_000


class Fleets:
    def __init__(self, ingest: Ingest, kinds: Kinds) -> None:
        self._ingest = ingest
        self._kinds = kinds
        self._warnings = Throttle(_WARNING_SECONDS)

    async def absorb(self, decoded: Decoded, backfill: bool = False) -> Counter[str]:
        """Returns the samples that were skipped, by reason. Raises only what is worth a retry."""
        frame, skipped = decoded.frame, decoded.skipped.copy()
        await self._kinds.learn(decoded.is_counter)
        found = await self._ingest.find(frame.names)
        if await self._kinds.correct(frame, found):
            found = await self._ingest.find(frame.names)
        source = Fleet(frame, await self._kinds.suggestions(frame, found))
        heavy = len(frame.names) > _LIGHT_SERIES or len(frame.times) > _LIGHT_SAMPLES
        written = await self._ingest.write(source, found, backfill=backfill, heavy=heavy, lenient=True)
        for name, problem in written.problems.items():
            if isinstance(problem, Ignored):
                skipped["ignored"] += source.size_of(name)
            else:
                skipped["refused"] += source.size_of(name)
                self._warn(f"samples of {name}: {problem.detail}")
        if skipped["name"]:
            self._warn("series whose labels do not fit in a stream's name; drop the long ones")
        if skipped["future"]:
            self._warn("samples that are more than a day in the future; check the senders' clocks")
        for reason, count in (+skipped).items():
            metrics.skipped.labels(reason).inc(count)
        return skipped + Counter(late=written.late, duplicate=written.duplicate)

    def _warn(self, what: str) -> None:
        if self._warnings.allows():
            logger.warning("skipped %s", what)
