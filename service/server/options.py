"""What `lastchange serve` tells each of its workers."""

from dataclasses import dataclass, field
from pathlib import Path

from service.server.config import Config, Scope


@dataclass(frozen=True, kw_only=True)
class ServerOptions:
    host: str
    port: int
    redis: str = field(repr=False)  # a URL, perhaps with a password; empty for the embedded server
    cluster: bool
    data_dir: Path
    workers: int
    demo: bool
    tokens: dict[str, frozenset[Scope]] = field(repr=False)
    no_auth: bool
    allowed_hosts: frozenset[str]
    max_streams: int
    max_subscribers: int
    cache_mb: int
    config: Config
