"""Pods come and go, and leave nothing behind."""

import subprocess
import time

import numpy as np

from tests.integrations.peers import packed, remote_write, series
from tests.support.waiting import until

GENERATIONS, PODS, SCRAPES = 20, 1000, 3
SETTLED = 8  # generations that fill the caches and the allocator's pools
STALE = bytes.fromhex("020000000000f07f")
RULE = """
[[rules]]
stream = '*pod="*'
expire_after = "2s"
silence_after = "1h"
"""


def test_generations_of_pods_leave_memory_flat(start_redis, start_server, tmp_path):
    (config := tmp_path / "config.toml").write_text(RULE)
    redis, rng = start_redis(), np.random.default_rng(0)
    server = start_server("--redis", redis.url, "--config", config)
    in_redis, in_worker = [], []
    for generation in range(GENERATIONS):
        pods, first = [f"web-{generation}-{n}" for n in range(PODS)], int(1000 * time.time()) - 60_000
        for scrape in range(SCRAPES + 1):
            values = rng.normal(50, 5, PODS).tolist() if scrape < SCRAPES else [STALE] * PODS
            samples = zip(pods, values, strict=True)
            body = packed(*(series("memory", [(first + 15_000 * scrape, v)], pod=pod) for pod, v in samples))
            assert remote_write(server, body).status_code == 204
        until(lambda: server.metric("lastchange_streams") == 0)
        memory = redis.client.info("memory")
        in_redis.append(memory["used_memory"] - memory["mem_clients_normal"] - memory["mem_aof_buffer"])
        in_worker.append(
            1024 * int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(server.process.pid)]))
        )
    assert server.metric("lastchange_points_total") == GENERATIONS * PODS * SCRAPES
    kinds = {key.split(b":")[2] for key in redis.client.scan_iter("lastchange:{?.*")}
    assert kinds <= {b"marker", b"meta"}
    # A live pod takes about 2 KB of Redis and 20 KB of a worker. Both vary with the time since a sweep.
    for sizes, most_a_pod in ((in_redis, 50), (in_worker, 1000)):
        assert (min(sizes[-4:]) - max(sizes[:SETTLED])) / (PODS * (GENERATIONS - SETTLED)) < most_a_pod, sizes
