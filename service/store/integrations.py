"""What the integrations keep in Redis: the metrics whose names mislead."""

from .link import Link

_MISNAMED = b"lastchange:misnamed"
_MOST_MISNAMED = 10_000


class MisnamedMetrics:
    """Prometheus counters that are named like gauges, and gauges that are named like counters."""

    def __init__(self, link: Link) -> None:
        self._link = link

    async def all(self) -> set[str]:
        return {metric.decode() for metric in await self._link.call("SMEMBERS", _MISNAMED)}

    async def add(self, metric: str) -> None:
        if await self._link.call("SCARD", _MISNAMED) < _MOST_MISNAMED:
            await self._link.call("SADD", _MISNAMED, metric)

    async def has_streams(self, metric: str) -> bool:
        """Whether any stream has labels after this name. '|' is the character after '{'."""
        command = "ZRANGE", f"[{metric}{{", f"({metric}|", "BYLEX", "LIMIT", 0, 1
        return any(await self._link.everywhere(lambda shard: shard.names, *command))
