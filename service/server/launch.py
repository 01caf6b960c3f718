"""The `serve` process: the port, the embedded server, and the workers."""

import asyncio
import contextlib
import errno
import functools
import ipaddress
import logging
import logging.config
import os
import resource
import signal
import socket
import sys
import tempfile
import threading
import time
from dataclasses import replace
from typing import Any

import uvicorn
from uvicorn.supervisors import Multiprocess

from service.contract.starting import StartError
from service.server.options import ServerOptions

logger = logging.getLogger("lastchange")

_DRAIN_SECONDS = 25  # Kubernetes kills after 30
_PORT_SECONDS = 5  # the workers of a killed `serve` hold its port until they notice

# No access log: /metrics counts requests, and a URL can hold what a log should not.
_LOGGING: dict[str, Any] = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "plain": {"format": "%(asctime)s %(levelname)s %(message)s", "datefmt": "%Y-%m-%d %H:%M:%S"}
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
}


def launch(options: ServerOptions) -> None:
    """Serve until SIGTERM or Ctrl-C."""
    logging.config.dictConfig(_LOGGING)
    for number in (signal.SIGINT, signal.SIGTERM):  # uvicorn raises them again once it has drained
        signal.signal(number, lambda *_: sys.exit(0))
    _allow_many_connections()
    with contextlib.ExitStack() as stack:
        listener = stack.enter_context(_bind(options))
        # The metrics library reads this when it is first imported, so ours are imported after.
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="lastchange-"))
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        from service.store.embedded import embedded_server
        from service.store.inspection import inspect
        from service.web.app import create_app

        if not options.redis:
            options = replace(options, redis=stack.enter_context(embedded_server(options.data_dir)))
        for warning in asyncio.run(inspect(options.redis, options.cluster)):
            logger.warning(warning)
        _compile()
        config = uvicorn.Config(
            functools.partial(create_app, options),
            factory=True,
            workers=options.workers,
            lifespan="on",
            log_config=_LOGGING,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws_max_size=4096,  # subscribers have nothing to say
            ws_per_message_deflate=False,
            timeout_keep_alive=75,  # longer than load balancers keep an idle connection
            timeout_graceful_shutdown=_DRAIN_SECONDS,
            timeout_worker_healthcheck=60,
        )
        threading.Thread(target=_announce, args=(*listener.getsockname()[:2], options), daemon=True).start()
        if options.workers > 1:
            Multiprocess(config, [listener]).run()
        else:
            uvicorn.Server(config).run([listener])


def _bind(options: ServerOptions) -> socket.socket:
    try:
        found = socket.getaddrinfo(options.host, options.port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise StartError(f"--host: {options.host!r} is not an address or a known name") from None
    family, kind, protocol, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    if not (ipaddress.ip_address(address[0]).is_loopback or options.tokens or options.no_auth):
        raise StartError(
            f"--host {options.host} lets other machines in: set a token in LASTCHANGE_TOKEN, or add --no-auth"
        )
    listener = socket.socket(family, kind, protocol)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    deadline = time.monotonic() + _PORT_SECONDS
    while True:
        try:
            listener.bind(address)
            return listener
        except OSError as error:
            if error.errno != errno.EADDRINUSE or time.monotonic() > deadline:
                listener.close()
                reason = f"cannot listen on {options.host} port {options.port}: {error.strerror}"
                raise StartError(f"{reason}; give another --port or --host") from None
        time.sleep(0.05)


def _allow_many_connections() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65_536)), hard))


def _compile() -> None:
    """Once, here, so that workers only load the result."""
    from streaming_core.warming import compile_all

    compile_all()


def _announce(host: str, port: int, options: ServerOptions) -> None:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    while True:
        try:
            socket.create_connection((host, port)).close()
            break
        except OSError:
            time.sleep(0.02)
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    token = ' -H "Authorization: Bearer $LASTCHANGE_TOKEN"' if options.tokens else ""
    print(f"lastchange is ready at {url} (the API is described at {url}/docs)")
    print(f"Try: curl{token} -d '{{\"value\": 1.5}}' {url}/v1/streams/hello/points", flush=True)
