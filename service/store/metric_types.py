"""The declared types of the Prometheus metrics whose names mislead, or leave a doubt."""

from collections.abc import Mapping

from .keys import METRIC_TYPES
from .link import Link

COUNTER, GAUGE = "counter", "gauge"
MISNAMED = "misnamed"  # from format 1: the opposite of what its name suggests

_MOST_METRICS = 10_000


class MetricTypes:
    def __init__(self, link: Link) -> None:
        self._link = link

    async def all(self) -> dict[str, str]:
        stored = await self._link.call("HGETALL", METRIC_TYPES)
        return {metric.decode(): kind.decode() for metric, kind in stored.items() if metric}

    async def put(self, types: Mapping[str, str]) -> None:
        if types and await self._link.call("HLEN", METRIC_TYPES) < _MOST_METRICS:
            await self._link.call("HSET", METRIC_TYPES, *(text for pair in types.items() for text in pair))

    async def has_streams(self, metric: str) -> bool:
        """Whether a stream has this name, with labels or without. '|' is the character after '{'."""
        for first, last in ((f"[{metric}{{", f"({metric}|"), (f"[{metric}", f"[{metric}")):
            if any(
                await self._link.everywhere(
                    lambda shard: shard.names, "ZRANGE", first, last, "BYLEX", "LIMIT", 0, 1
                )
            ):
                return True
        return False
