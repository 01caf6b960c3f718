"""Whether a Redis can be written to, and trusted with data."""

import contextlib
import ssl

from redis import exceptions

from service.contract.problems import Newer, Unavailable
from service.contract.starting import StartError

from .keys import META
from .link import Link, Script
from .meta import open_meta

_PROBE = Script("probe")
# In the slot of META, so that readiness depends on one master of a cluster and not on two.
_PROBE_KEY = b"lastchange:{%b}:probe" % META


async def check_writable(link: Link) -> None:
    """Unavailable if Redis is read-only, or denies this user scripts or what they do."""
    await link.run(_PROBE, [_PROBE_KEY])


async def inspect(url: str, cluster: bool) -> list[str]:
    """Warnings about a Redis. StartError for what waiting cannot mend."""
    try:
        link = Link(url, cluster, quiet=True)
    except (ValueError, TypeError, exceptions.RedisClusterException):
        # The parser's own message may quote a password.
        raise StartError(
            "--redis: expected redis://[:PASSWORD@]HOST[:PORT][/DB], rediss://... or unix://PATH"
        ) from None
    warnings: list[str] = []
    try:
        warnings = await _warnings(link)
        await open_meta(link)
        await check_writable(link)
    except Newer as problem:
        raise StartError(problem.detail) from None
    except Unavailable as problem:
        _refuse_if_permanent(problem.__cause__)
        warnings.append(f"{problem.detail.partition(';')[0]}; requests get 503 until that ends")
    finally:
        await link.close()
    return warnings


async def _warnings(link: Link) -> list[str]:
    try:
        info = await link.call("INFO")
    except Unavailable as problem:
        # Denied, renamed away, or not passed on by a proxy.
        if not isinstance(problem.__cause__, exceptions.ResponseError):
            raise
        return [
            "Redis refuses INFO, so these could not be checked: "
            "version 7 or later, maxmemory-policy noeviction, appendonly yes, appendfsync always"
        ]
    nodes = [info]
    if link.cluster:
        with contextlib.suppress(exceptions.RedisError):  # one may be down
            nodes = [await link.client.info(target_nodes=node) for node in link.client.get_primaries()]
    if any(int(str(node["redis_version"]).partition(".")[0]) < 7 for node in nodes):
        raise StartError("--redis: this needs Redis 7 or later")
    if not link.cluster and info.get("cluster_enabled"):
        raise StartError("--redis: this is a node of a Redis Cluster; add --cluster")
    warnings = []
    policies = {node.get("maxmemory_policy", "noeviction") for node in nodes}
    for policy in sorted(policies - {"noeviction"}):
        loss = "streams" if policy.startswith("allkeys") else "idempotency keys"
        warnings.append(f"Redis has maxmemory-policy {policy} and may evict {loss}; set it to noeviction")
    if not all(node.get("aof_enabled", True) for node in nodes):
        warnings.append("Redis has appendonly no, so its restart loses acknowledged points; set it to yes")
    elif (fsync := await _fsync_policy(link)) is None:
        warnings.append("Redis refuses CONFIG GET, so this could not be checked: appendfsync always")
    elif fsync != "always":
        warnings.append(
            f"Redis has appendfsync {fsync}, so a crash may lose acknowledged points; set it to always"
        )
    return warnings


async def _fsync_policy(link: Link) -> str | None:
    try:
        return str((await link.client.config_get("appendfsync"))["appendfsync"])
    except (exceptions.RedisError, KeyError):  # managed services forbid CONFIG
        return None


def _refuse_if_permanent(error: BaseException | None) -> None:
    while error is not None:
        if isinstance(error, exceptions.AuthenticationError):
            raise StartError("--redis: Redis refused the password, or wants one: redis://:PASSWORD@HOST")
        if isinstance(error, ssl.SSLCertVerificationError):
            hint = "for a private authority, add ?ssl_ca_certs=FILE to the URL"
            raise StartError(f"--redis: its certificate was refused ({error.verify_message}); {hint}")
        if "cluster mode is not enabled" in str(error).lower():
            raise StartError("--cluster: this Redis is not a cluster")
        error = error.__cause__ or error.__context__
