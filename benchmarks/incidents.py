"""Incidents in a running service, on loopback. It needs the machine to itself.

    python -m benchmarks.incidents storm [--streams 10000]
    python -m benchmarks.incidents machine [--minutes 15]

`storm` steps every stream at once. `machine` has Prometheus send all of a node exporter's series, at 1 s
and with no rules, and then burns every CPU; it needs prometheus and prometheus-node-exporter.
"""

import argparse
import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import numpy as np

from benchmarks.report import table
from lastchange import Client
from service.wording.changes import happening
from tests.integrations.peers import GoProgram, packed, remote_write, series
from tests.support.processes import Process, Redis, Server, free_port
from tests.support.programs import program

QUIET_SECONDS = 10  # with no growth, after which an incident is taken as whole
BURN_SECONDS = 60
BURN = f"import time\nend = time.monotonic() + {BURN_SECONDS}\nwhile time.monotonic() < end: pass"
PROMETHEUS = """
scrape_configs: [{{job_name: node, scrape_interval: 1s, static_configs: [{{targets: ["127.0.0.1:{}"]}}]}}]
remote_write: [{{url: "{}/v1/prometheus/write"}}]
"""
HISTORY, STEPPED, SPACING, A_REQUEST = 100, 10, 15, 500


class NodeExporter(Process):
    def __init__(self, folder):
        self.port = free_port()
        command = [program("prometheus-node-exporter"), f"--web.listen-address=127.0.0.1:{self.port}"]
        super().__init__(folder, command, {})

    def is_ready(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def close(self):
        self.kill()


def storm(server, client, streams):
    values = np.random.default_rng(0).normal(100, 2, (streams, HISTORY + STEPPED))
    values[:, HISTORY:] += 40
    times = 1000 * (int(time.time()) - SPACING * np.arange(HISTORY + STEPPED, 0, -1))

    def bodies(rows):
        samples = (zip(times[rows].tolist(), own[rows].tolist(), strict=True) for own in values)
        parts = [series("latency", own, pod=f"p{n}", service="shop") for n, own in enumerate(samples)]
        return [packed(*parts[start : start + A_REQUEST]) for start in range(0, streams, A_REQUEST)]

    def write_singly(stop):
        waits = []
        with Client(server.url) as writer:
            while not stop.wait(0.01):
                asked = time.monotonic()
                writer.send("bystander", 1.0)
                waits.append((asked, time.monotonic() - asked))
        return np.array(waits)

    for body in bodies(slice(HISTORY)):
        remote_write(server, body).raise_for_status()
    step, stop = bodies(slice(HISTORY, None)), Event()
    with ThreadPoolExecutor(1) as pool, contextlib.ExitStack() as stack:
        stack.callback(stop.set)
        bystander, began = pool.submit(write_singly, stop), time.monotonic()
        for body in step:
            remote_write(server, body).raise_for_status()
        written = time.monotonic()
        size, grouped = 0, written
        while time.monotonic() < grouped + (QUIET_SECONDS if size else 60):
            if (largest := max((incident["streams"] for incident in client.incidents()), default=0)) > size:
                size, grouped = largest, time.monotonic()
            time.sleep(0.1)
    asked, waits = bystander.result().T
    rows = [
        ["writing the step", f"{written - began:.2f} s"],
        ["from the first write until the incident is whole (target 10 s)", f"{grouped - began:.2f} s"],
        ["from the last write", f"{grouped - written:.2f} s"],
        ["slowest single write beside the step's", f"{1000 * waits[asked < written].max():.0f} ms"],
        ["slowest single write after them", f"{1000 * waits[asked >= written].max():.0f} ms"],
    ]
    table(f"{streams:,} streams step at once, and {size:,} are in one incident", ["what", "took"], rows)


def machine(server, client, run, folder, minutes):
    exporter = run(NodeExporter(folder / "exporter"))
    config = PROMETHEUS.format(exporter.port, server.url)
    run(GoProgram(folder / "prometheus", "prometheus", config, "--storage.tsdb.path=data"))
    time.sleep(60 * minutes)
    began, before = time.time(), list(client.incidents())[::-1]
    for burner in [subprocess.Popen([sys.executable, "-c", BURN]) for _ in range(os.cpu_count())]:
        burner.wait()

    def place(incident):
        return [incident["id"], f"{incident['time'] - began:+.0f} s", incident["streams"]]

    def words(change):
        return f"`{change['stream']}` {happening(change)}"

    streams = server.http.get("/v1/streams?limit=1").json()["total"]
    title = (
        f"{len(before)} incidents of {streams} streams in the {minutes:g} minutes before the burn (aim: 2)"
    )
    rows = ([*place(incident), words(incident["changes"][0])] for incident in before)
    table(title, ["incident", "began", "streams", "led by"], rows)
    rows = []
    for listed in reversed(list(client.incidents())):
        incident = server.http.get(f"/v1/incidents/{listed['id']}").json()
        ranks = list(enumerate(incident["changes"], 1))
        if since := [(rank, change) for rank, change in ranks if change["at_time"] >= began][:5]:
            # If the burn joined an earlier incident, that one's leader may be older.
            rows += (
                [*place(incident), rank, words(change)] for rank, change in dict(ranks[:1] + since).items()
            )
    table("The burn (aim: led by CPU or load)", ["incident", "began", "streams", "rank", "change"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=["storm", "machine"])
    parser.add_argument("--streams", type=int, default=10_000)
    parser.add_argument("--minutes", type=float, default=15, help="before the burn")
    given = parser.parse_args()
    with contextlib.ExitStack() as stack:

        def run(process):
            return stack.enter_context(contextlib.closing(process)).start()

        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = run(Server(folder / "server", "--redis", run(Redis(folder / "redis")).url))
        client = stack.enter_context(Client(server.url))
        if given.part == "storm":
            storm(server, client, given.streams)
        else:
            machine(server, client, run, folder, given.minutes)


if __name__ == "__main__":
    main()
