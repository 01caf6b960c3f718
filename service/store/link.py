"""The connection to one Redis or to a cluster, and what its failures mean."""

import asyncio
import hashlib
import logging
import re
from collections.abc import Callable, Iterable, Sequence
from importlib import resources
from typing import Any

from redis import exceptions
from redis.asyncio import Redis, RedisCluster
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from service.contract.problems import Unavailable
from service.worker.throttle import Throttle

from .keys import META, SHARDS, Shard, shard_of

logger = logging.getLogger("lastchange")

Argument = bytes | str | int | float

_CALL_SECONDS = 4  # before a frozen Redis means 503
_ARGUMENT_SECONDS = 50e-6  # a commit of 100,000 events takes Redis seconds
_CALLS_AT_ONCE = 64

_DENIED_IN_SCRIPT = re.compile("ACL failure in script|The user executing the script can't")
_REASONS: list[tuple[type[Exception], str]] = [
    (exceptions.AuthenticationError, "Redis refuses the service's password"),
    (exceptions.OutOfMemoryError, "Redis is full, so nothing was stored"),
    (exceptions.ReadOnlyError, "Redis is read-only, so nothing was stored"),
    (exceptions.BusyLoadingError, "Redis is loading its data"),
    (exceptions.ResponseError, "Redis cannot do this at present"),
]


class Script:
    """A file of store/scripts."""

    def __init__(self, name: str) -> None:
        self.source = (resources.files(__package__) / "scripts" / f"{name}.lua").read_bytes()
        self.sha = hashlib.sha1(self.source, usedforsecurity=False).hexdigest()


_EACH = Script("each")


class Link:
    def __init__(self, url: str, cluster: bool = False, *, quiet: bool = False) -> None:
        options: dict[str, Any] = {
            "protocol": 2,
            # A cluster's client must time out by itself, to look for a frozen master's successor.
            "socket_timeout": _CALL_SECONDS - 1 if cluster else None,
            "socket_connect_timeout": 2,
            "retry": Retry(NoBackoff(), 0),
            "max_connections": 2 * _CALLS_AT_ONCE,
        }
        self.client: Any = (
            RedisCluster.from_url(url, require_full_coverage=False, **options)
            if cluster
            else Redis.from_url(url, **options)
        )
        self.cluster = cluster
        # The shards that one script or one XREAD may touch together.
        self.groups: list[tuple[Shard, ...]] = [(shard,) for shard in SHARDS] if cluster else [SHARDS]
        # Set while a newer version has the store. Then nothing is sent but the look at its format.
        self.outgrown: Unavailable | None = None
        self._calls = asyncio.Semaphore(_CALLS_AT_ONCE)
        self._warnings = None if quiet else Throttle(10)

    def group_of(self, stream: str) -> int:
        """Streams can be loaded and committed together if this is the same."""
        return shard_of(stream).number if self.cluster else 0

    def grouped(self, streams: Iterable[str]) -> list[list[str]]:
        groups: dict[int, list[str]] = {}
        for stream in streams:
            groups.setdefault(self.group_of(stream), []).append(stream)
        return list(groups.values())

    async def call(self, *command: Argument) -> Any:
        """Run a command. It is sent again if its connection breaks, so it must be safe to run twice."""
        if self.outgrown and command != ("GET", META):
            raise self.outgrown.with_traceback(None)
        try:
            async with asyncio.timeout(_CALL_SECONDS + len(command) * _ARGUMENT_SECONDS), self._calls:
                try:
                    return await self.client.execute_command(*command)
                except exceptions.ConnectionError:
                    await self._drop_idle_connections()
                    return await self.client.execute_command(*command)
        except exceptions.NoScriptError:
            raise
        except (exceptions.RedisError, exceptions.RedisClusterException, OSError) as error:
            if isinstance(error, exceptions.ReadOnlyError):  # after a failover its name may lead elsewhere
                await self._drop_idle_connections()
            raise self._unavailable(error) from error

    async def run(self, script: Script, keys: Sequence[bytes], arguments: Sequence[Argument] = ()) -> Any:
        try:
            return await self.call("EVALSHA", script.sha, len(keys), *keys, *arguments)
        except exceptions.NoScriptError:
            return await self.call("EVAL", script.source, len(keys), *keys, *arguments)

    async def each(
        self, group: Sequence[Shard], key: Callable[[Shard], bytes], *command: Argument
    ) -> list[Any]:
        """Run one reading command on a key of each shard of a group."""
        return list(await self.run(_EACH, [key(shard) for shard in group], command))

    async def everywhere(self, key: Callable[[Shard], bytes], *command: Argument) -> list[Any]:
        """`each`, for all the shards in order."""
        replies = await asyncio.gather(*(self.each(group, key, *command) for group in self.groups))
        return [reply for group in replies for reply in group]

    async def close(self) -> None:
        await self.client.aclose()

    async def _drop_idle_connections(self) -> None:
        if not self.cluster:
            await self.client.connection_pool.disconnect(inuse_connections=False)

    def _unavailable(self, error: Exception) -> Unavailable:
        reason = _reason(error)
        if self._warnings and self._warnings.allows():
            logger.warning("%s (%s: %.300s)", reason, type(error).__name__, error)
        return Unavailable(f"{reason}; try again, with the same Idempotency-Key if this was a write")


def _reason(error: Exception) -> str:
    # Within a script, a denial comes back as a plain error.
    if isinstance(error, exceptions.NoPermissionError) or _DENIED_IN_SCRIPT.search(str(error)):
        return "Redis's ACL denies the service a command or a key"
    return next((text for kind, text in _REASONS if isinstance(error, kind)), "Redis does not answer")
