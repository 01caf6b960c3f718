"""`lastchange serve`."""

import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from service.contract.starting import StartError


def _flag(name: str, help: str, **more: Any) -> Any:
    return typer.Option(f"--{name}", envvar=f"LASTCHANGE_{name.upper().replace('-', '_')}", help=help, **more)


def serve(
    host: Annotated[
        str, _flag("host", "The address to listen on. Beyond loopback it needs a token.")
    ] = "127.0.0.1",
    port: Annotated[int, _flag("port", "The port; 0 takes a free one.", min=0, max=65535)] = 8000,
    redis: Annotated[
        str,
        _flag(
            "redis",
            "An outside Redis 7 or later: redis://:PASSWORD@HOST:PORT, or rediss:// for TLS.",
            metavar="URL",
            show_default="the embedded server",
        ),
    ] = "",
    cluster: Annotated[bool, _flag("cluster", "The URL is a node of a Redis Cluster.")] = False,
    data_dir: Annotated[Path, _flag("data-dir", "Where the embedded server keeps its data.")] = Path(
        ".lastchange"
    ),
    workers: Annotated[int, _flag("workers", "How many processes serve requests.", min=1, max=256)] = 1,
    config: Annotated[
        Path | None, _flag("config", "A TOML file of rules, tokens and alert receivers.", metavar="FILE")
    ] = None,
    demo: Annotated[bool, _flag("demo", "Feed generated demo.* streams.")] = False,
    no_auth: Annotated[bool, _flag("no-auth", "Listen beyond loopback although there is no token.")] = False,
    allow_host: Annotated[
        list[str] | None,
        _flag(
            "allow-host",
            "A host name that clients use for this service; repeat it for several.",
            metavar="NAME",
        ),
    ] = None,
    max_streams: Annotated[
        int, _flag("max-streams", "Refuse new streams past this many.", min=1)
    ] = 1_000_000,
    max_subscribers: Annotated[
        int, _flag("max-subscribers", "The most feeds of each worker.", min=1)
    ] = 10_000,
    cache_mb: Annotated[
        int | None,
        _flag(
            "cache-mb",
            "Memory for each worker's cache of streams.",
            min=0,
            show_default="a third of the memory, among the workers",
        ),
    ] = None,
) -> None:
    """Run the service. A token in LASTCHANGE_TOKEN is then needed to read and to write."""
    if sys.platform == "win32":
        raise StartError("the service does not run on Windows; use WSL or Docker, or `detect` for a file")

    from service.server.config import Config, load
    from service.server.launch import launch
    from service.server.memory import default_cache_mb
    from service.server.options import ServerOptions

    if cluster and not redis:
        raise StartError("--cluster needs --redis with the URL of one of its nodes")
    token = os.environ.get("LASTCHANGE_TOKEN", "").strip()
    configured = load(config) if config else Config()
    options = ServerOptions(
        host=host,
        port=port,
        redis=redis,
        cluster=cluster,
        data_dir=data_dir,
        workers=workers,
        demo=demo,
        tokens=configured.tokens | ({token: frozenset({"read", "write"})} if token else {}),
        no_auth=no_auth,
        allowed_hosts=frozenset(name.lower() for name in allow_host or ()),
        max_streams=max_streams,
        max_subscribers=max_subscribers,
        cache_mb=default_cache_mb(workers) if cache_mb is None else cache_mb,
        config=configured,
    )
    launch(options)
