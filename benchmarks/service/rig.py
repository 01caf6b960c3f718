"""The processes of a benchmark, and the load that wrk puts on them."""

import contextlib
import itertools
import socket
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.support.processes import Process, Redis, Server, environment, free_port

from .wire import Connection

SECONDS, ROUNDS = 2, 3  # of wrk; ours and the peer's alternate, and the medians are compared
rng = np.random.default_rng(0)
stamps = itertools.count(100_000, 100_000)


class Peer(Process):
    def __init__(self, folder, redis):
        self.port = free_port()
        command = [sys.executable, "-m", "benchmarks.service.peer", self.port, redis.url]
        super().__init__(folder, command, environment())

    def is_ready(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def close(self):
        self.stop()


class Rig(contextlib.ExitStack):
    """A fresh Redis, service and peer."""

    def __enter__(self):
        super().__enter__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.redis = self.run(Redis(self.folder / "redis"))
        self.server = self.run(Server(self.folder / "server", "--redis", self.redis.url))
        self.peer = self.run(Peer(self.folder / "peer", self.redis))
        return self

    def run(self, process):
        return self.enter_context(contextlib.closing(process)).start()

    def connect(self, process):
        return self.enter_context(contextlib.closing(Connection(process.port)))

    def fill(self, streams, points):
        """Streams s0, s1... that are past their start."""
        connection = self.connect(self.server)
        for number in range(streams):
            body = {"values": noise(points), "times": list(range(points))}
            connection.round_trip(f"/v1/streams/s{number}/points", body)

    def wrk(self, process, path, bodies, streams=1000, connections=32):
        """Requests a second, and Redis's CPU seconds for each."""
        file = self.folder / "bodies"
        file.write_text("\n".join(bodies))
        command = [
            *("wrk", "-t1", f"-c{connections}", f"-d{SECONDS}s", "--timeout", "30s"),
            *("-s", Path(__file__).with_name("load.lua"), f"http://127.0.0.1:{process.port}"),
            *("--", file, path, str(streams), str(next(stamps))),
        ]
        busy = redis_seconds(self.redis)
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        requests, microseconds, failed = map(int, output.rpartition("result ")[2].split())
        assert not failed, output
        return requests / microseconds * 1e6, (redis_seconds(self.redis) - busy) / requests

    def compare(self, ours, theirs):
        rates = [(*self.wrk(self.server, *ours), self.wrk(self.peer, *theirs)[0]) for _ in range(ROUNDS)]
        for reason in ("late", "duplicate"):  # skipping a point is cheaper than applying it
            skipped = self.server.metric(f'lastchange_points_skipped_total{{reason="{reason}"}}')
            assert skipped <= 0.01 * self.server.metric("lastchange_points_total"), (reason, skipped)
        return map(statistics.median, zip(*rates, strict=True))


def redis_seconds(redis):
    info = redis.client.info("cpu")
    return info["used_cpu_sys"] + info["used_cpu_user"]


def noise(count):
    return rng.normal(50, 5, count).round(3).tolist()


def report(work, result, target=""):
    print(f"| {work} | {result} | {target} |", flush=True)
