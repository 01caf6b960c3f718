"""Writers and a subscriber that behave as the manual asks: they retry with keys and resume by cursor."""

import contextlib
import itertools
import json
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
from websockets.exceptions import WebSocketException

from tests.support.streams import GAUSSIAN, Stream, without
from tests.support.waiting import until

_MOST_REQUESTS = 3000  # of a writer


class Load:
    """Several writers to each stream, through any of the servers. No value is sent twice."""

    def __init__(self, servers, streams=3, writers=6):
        self.servers = servers
        self.names = [f"load.{number}" for number in range(streams)]
        self.acknowledged = {name: [] for name in self.names}
        self.requests = 0
        self.messages = []
        self._writers = writers
        self._stop_writing, self._stop_listening = threading.Event(), threading.Event()

    def __enter__(self):
        for name in self.names:
            Stream(self.servers[0], name).put(**GAUSSIAN)
        with self.servers[0].subscribe() as subscriber:
            self._cursor = subscriber.cursor
        self._pool = ThreadPoolExecutor(self._writers + 1)
        self._listening = self._pool.submit(self._listen)
        self._writing = [self._pool.submit(self._write, number) for number in range(self._writers)]
        return self

    def __exit__(self, *error):
        self._stop_writing.set()
        self._stop_listening.set()
        self._pool.shutdown()

    def wait_for_progress(self, requests=60):
        goal = self.requests + requests
        until(lambda: self.requests >= goal or any(writer.done() for writer in self._writing))

    def finish(self):
        self._stop_writing.set()
        for writer in self._writing:
            writer.result()

    def assert_nothing_lost_or_repeated(self, **comparison):
        self.finish()
        stored = []
        for name in self.names:
            stream = Stream(self.servers[0], name)
            points = stream.get("points", columns=True, limit=100_000)
            assert sorted(points["values"]) == sorted(self.acknowledged[name])
            stored += stream.assert_equals_detector(GAUSSIAN, points["values"], points["times"], **comparison)
        assert stored
        until(lambda: len(self.messages) >= len(stored) or self._listening.done())
        received = sorted(self.messages, key=lambda message: self.names.index(message["stream"]))
        assert without(received, "cursor") == without(stored, "cursor")

    def _write(self, writer):
        chance = random.Random(writer)
        for number in range(_MOST_REQUESTS):
            if self._stop_writing.wait(0.01):
                return
            names = chance.choices(self.names, k=chance.choice([1, 1, 1, 8]))
            level = 8 * (self.requests // (40 * len(self.names)) % 2)
            rows = [{"stream": name, "value": chance.gauss(level)} for name in names]
            path, body = "/v1/points", rows
            if len(rows) == 1:
                path, body = f"/v1/streams/{names[0]}/points", {"value": rows[0]["value"]}
            assert self._post(chance, path, body, f"{writer}-{number}")["accepted"] == len(rows)
            for row in rows:
                self.acknowledged[row["stream"]].append(row["value"])
            self.requests += 1

    def _post(self, chance, path, body, key):
        deadline = time.monotonic() + 90
        while time.monotonic() < deadline:
            with contextlib.suppress(httpx.TransportError):
                response = chance.choice(self.servers).http.post(
                    path, json=body, headers={"Idempotency-Key": key}
                )
                if response.status_code != 503:
                    return response.raise_for_status().json()
            time.sleep(0.05)
        raise TimeoutError(f"no server took the request {key}")

    def _listen(self):
        for server in itertools.cycle(self.servers):
            if self._stop_listening.wait(0.05):
                return
            with (
                contextlib.suppress(OSError, WebSocketException),
                server.connect(f"cursor={self._cursor}") as feed,
            ):
                while not self._stop_listening.is_set():
                    with contextlib.suppress(TimeoutError):
                        message = json.loads(feed.recv(0.1))
                        self._cursor = message["cursor"]
                        if message["type"] != "subscribed":
                            self.messages.append(message)
