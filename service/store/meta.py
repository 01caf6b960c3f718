"""Whether a Redis is one that we can use, and can trust with data."""

import contextlib
import os
import ssl

import orjson
from redis import exceptions

from service.contract.problems import Unavailable
from service.server.options import StartError

from .keys import META, TAGS
from .link import Link

FORMAT = 1


class Incompatible(Unavailable):
    """The data is in a format that this version must not touch."""


async def open_meta(link: Link) -> bytes:
    """The store's epoch. An empty Redis gets a new one."""
    text = await link.call("GET", META)
    if text is None:
        fresh = orjson.dumps({"format": FORMAT, "epoch": os.urandom(6).hex(), "shards": TAGS})
        await link.call("SET", META, fresh, "NX")
        text = await link.call("GET", META)
    try:
        meta = orjson.loads(text)
        if meta["format"] == FORMAT and tuple(meta["shards"]) == TAGS:
            return bytes.fromhex(meta["epoch"])
    except (ValueError, LookupError, TypeError):
        pass
    raise Incompatible(
        f"the key {META.decode()} is not of storage format {FORMAT}; a later version may have written it"
    )


async def inspect(url: str, cluster: bool) -> list[str]:
    """Warnings about a Redis. StartError for what waiting cannot mend."""
    try:
        link = Link(url, cluster, quiet=True)
    except (ValueError, TypeError, exceptions.RedisClusterException):
        # The parser's own message may quote a password.
        raise StartError(
            "--redis: expected redis://[:PASSWORD@]HOST[:PORT][/DB], rediss://... or unix://PATH"
        ) from None
    try:
        warnings = await _warnings(link)
        await open_meta(link)
    except Incompatible as problem:
        raise StartError(problem.detail) from None
    except Unavailable as problem:
        _refuse_if_permanent(problem.__cause__)
        return [f"{problem.detail.partition(';')[0]}; requests get 503 until that ends"]
    finally:
        await link.close()
    return warnings


async def _warnings(link: Link) -> list[str]:
    info = await link.call("INFO")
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
    elif (fsync := await _fsync_policy(link)) != "always":
        warnings.append(
            f"Redis has appendfsync {fsync}, so a crash may lose acknowledged points; set it to always"
        )
    return warnings


async def _fsync_policy(link: Link) -> str:
    try:
        return str((await link.client.config_get("appendfsync"))["appendfsync"])
    except (exceptions.RedisError, KeyError):  # managed services forbid CONFIG
        return "unknown"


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
