"""What the service talks to: a receiver that records, Alertmanager, and a sender of remote write."""

import contextlib
import json
import struct
import threading
import time
from collections import defaultdict, deque
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import cramjam
import httpx

from tests.support.processes import Process, free_port
from tests.support.programs import program
from tests.support.waiting import until


class Received(NamedTuple):
    headers: dict
    body: bytes
    status: int | None
    time: float

    @property
    def json(self):
        return json.loads(self.body)


class Inbox:
    """Answers 200, unless a path has `replies`: each a status and headers, with None for never answering."""

    def __init__(self, tls=None):
        self.requests = defaultdict(list)
        self.replies = defaultdict(deque)
        self.page = lambda: ""  # for GET
        self._closing = threading.Event()
        inbox = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                status, headers = (
                    inbox.replies[self.path].popleft() if inbox.replies[self.path] else (200, {})
                )
                inbox.requests[self.path].append(Received(dict(self.headers), body, status, time.monotonic()))
                if status is None:
                    inbox._closing.wait()
                else:
                    self.reply(status, headers, f"you asked for {self.path}")

            def do_GET(self):
                self.reply(200, {"Content-Type": "text/plain; version=0.0.4"}, inbox.page())

            def reply(self, status, headers, text):
                self.send_response(status)
                for name, value in {**headers, "Content-Length": len(text.encode())}.items():
                    self.send_header(name, value)
                with contextlib.suppress(OSError):
                    self.end_headers()
                    self.wfile.write(text.encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self._server.server_port}"
        self.url = f"{'https' if tls else 'http'}://{self.address}"
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def accepted(self, path, mention=""):
        return [one.json for one in self.requests[path] if one.status == 200 and mention in one.body.decode()]

    def wait(self, path, count, mention=""):
        until(lambda: len(self.accepted(path, mention)) >= count)
        return self.accepted(path, mention)


class GoProgram(Process):
    """Prometheus or Alertmanager."""

    def __init__(self, folder, name, config, *flags, port=None):
        address = f"127.0.0.1:{port or free_port()}"
        self.url = f"http://{address}"
        super().__init__(
            folder, [program(name), "--config.file=config.yml", f"--web.listen-address={address}"]
        )
        self.command += flags
        self.env = {}  # no proxies
        (folder / "config.yml").write_text(config)

    def get(self, path):
        return httpx.get(self.url + path, trust_env=False, timeout=60)

    def is_ready(self):
        with contextlib.suppress(httpx.TransportError):
            return self.get("/-/ready").is_success

    def close(self):
        self.kill()


def _varint(number):
    number %= 2**64
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def field(number, data):
    """Protobuf is spelled out here, so that a wrong field number in the service cannot cancel out."""
    return _varint(number << 3 | 2) + _varint(len(data)) + data


def series(metric, samples, extra=b"", **labels):
    """Samples are (milliseconds, value); a value or a label may be its raw bytes."""
    parts = []
    for name, text in {"__name__": metric, **labels}.items():
        parts.append(
            field(1, field(1, name.encode()) + field(2, text if type(text) is bytes else text.encode()))
        )
    for moment, value in samples:
        bits = value if type(value) is bytes else struct.pack("<d", value)
        parts.append(field(2, (b"\x09" + bits if value != 0 else b"") + b"\x10" + _varint(moment)))
    return field(1, b"".join(parts) + extra)


def metadata(metric, kind):
    return field(
        3, b"\x08" + _varint({"counter": 1, "gauge": 2, "histogram": 3}[kind]) + field(2, metric.encode())
    )


def packed(*parts):
    return bytes(cramjam.snappy.compress_raw(b"".join(parts)))


def remote_write(server, body, **headers):
    headers = {"content-type": "application/x-protobuf", "content-encoding": "snappy"} | {
        name.replace("_", "-"): value for name, value in headers.items()
    }
    return server.http.post("/v1/prometheus/write", content=body, headers=headers)
