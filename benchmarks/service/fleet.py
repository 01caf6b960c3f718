"""Remote write, beside Prometheus's own receiver and the last release, on the same bodies."""

import itertools
import statistics
import struct
import time
from concurrent.futures import ThreadPoolExecutor

import cramjam
import numpy as np

from tests.integrations.peers import GoProgram, series
from tests.support.processes import Redis, Server
from tests.support.released import ReleasedServer

from .rig import redis_seconds, report, rng

SERIES_A_REQUEST = 2000  # Prometheus's default
SENDERS = 5  # each has its own series and connection, as Prometheus's shards do
HISTORY = 100  # samples of each series before the clock starts
_HEADERS = "Content-Type: application/x-protobuf\r\nContent-Encoding: snappy"
_PLACEHOLDER = 2**41 + 12345, struct.pack("<d", 1.2345e300)


class Fleet:
    """Hosts of 100 metrics each, half of them counters, scraped every second."""

    def __init__(self, size):
        self.size = size
        self.moment = 1000 * (int(time.time()) - 3000)
        self.is_counter = np.arange(size) % 2 == 1
        self.totals = np.zeros(size)
        self._templates = {}

    def scrapes(self, count, samples=1, bad=False):
        """The bodies of each sender, for so many scrapes. With `bad`, a counter in each is negative."""
        bodies = [[] for _ in range(SENDERS)]
        for _ in range(count):
            levels = rng.normal(50, 5, (self.size, samples)).round(3)
            totals = self.totals[:, None] + levels.cumsum(axis=1)
            values, self.totals = np.where(self.is_counter[:, None], totals, levels), totals[:, -1]
            if bad:
                values[1::SERIES_A_REQUEST] = -1
            moments = self.moment + 1000 * np.arange(1, samples + 1)
            self.moment = int(moments[-1])
            for number, first in enumerate(range(0, self.size, SERIES_A_REQUEST)):
                bodies[number % SENDERS].append(
                    self._body(first, moments, values[first : first + SERIES_A_REQUEST])
                )
        return bodies

    def _body(self, first, moments, values):
        """Filled into a template, since encoding would take longer than the benchmark."""
        if (key := (first, len(moments))) not in self._templates:
            blank = [_PLACEHOLDER] * len(moments)
            data = b"".join(self._series(number, blank) for number in range(first, first + len(values)))
            ends = np.cumsum([len(part) + 8 for part in data.split(_PLACEHOLDER[1])[:-1]])
            self._templates[key] = np.frombuffer(data, np.uint8).copy(), (ends - 8)[:, None]
        data, places = self._templates[key]
        data[places + np.arange(8)] = values.astype("<f8").reshape(-1, 1).view(np.uint8)
        varints = (moments[:, None] >> 7 * np.arange(6)) & 127 | [128, 128, 128, 128, 128, 0]
        data[places + 9 + np.arange(6)] = np.tile(varints, (len(values), 1))
        return bytes(cramjam.snappy.compress_raw(data.tobytes()))

    def _series(self, number, samples):
        host, metric = divmod(number, 100)
        name = f"node_metric_{metric}{'_total' if self.is_counter[number] else ''}"
        return series(name, samples, env="production", instance=f"host-{host}:9100", job="node")


class Receiver:
    """Takes the senders' bodies; with several processes, each series goes to them in turn."""

    def __init__(self, rig, *processes, path="/v1/prometheus/write"):
        self.path = path
        self.connections = [[rig.connect(process) for process in processes] for _ in range(SENDERS)]

    def take(self, bodies):
        """Returns the seconds that it took."""

        def send(connections, own):
            for connection, body in zip(itertools.cycle(connections), own):
                connection.post(self.path, _HEADERS, body)
                connection.reply(b"204")

        started = time.perf_counter()
        with ThreadPoolExecutor(SENDERS) as pool:
            list(pool.map(send, self.connections, bodies))
        return time.perf_counter() - started


def begin(size, *receivers, history=HISTORY):
    """A fleet that is past its start. Its first scrape has one sample a series, as a real one would."""
    made = Fleet(size)
    for bodies in (made.scrapes(1), made.scrapes(history // 20, samples=20), made.scrapes(2)):
        for receiver in receivers:
            receiver.take(bodies)
    return made


def micros(receiver, made, count, samples=1, bad=False):
    """A sample's share of the time."""
    return 1e6 * receiver.take(made.scrapes(count, samples, bad)) / (count * samples * made.size)


def assert_all_applied(*servers):
    """Skipping a sample is cheaper than applying it."""
    for server, reason in itertools.product(servers, ("late", "duplicate", "future")):
        assert not server.metric(f'lastchange_points_skipped_total{{reason="{reason}"}}'), reason


def fleet(rig):
    flags = "--web.enable-remote-write-receiver", "--storage.tsdb.path=data"
    prometheus = rig.run(GoProgram(rig.folder / "prometheus", "prometheus", "", *flags))
    prometheus.port = int(prometheus.url.rpartition(":")[2])
    ours, theirs = Receiver(rig, rig.server), Receiver(rig, prometheus, path="/api/v1/write")
    made = begin(10_000, ours, theirs)
    rounds = []
    for _ in range(3):
        bodies = made.scrapes(32)
        rounds.append([1e6 * receiver.take(bodies) / (32 * made.size) for receiver in (ours, theirs)])
    usual, peer = map(statistics.median, zip(*rounds, strict=True))
    result = f"{1e6 / usual:,.0f} samples/s against {1e6 / peer:,.0f}: {peer / usual:.2f}×"
    report(
        "remote write: 10,000 series, 2,000 a request, one sample each", result, "at least 0.15×; aim 0.3×"
    )

    for work, cost in (
        ("two samples each", micros(ours, made, 16, samples=2)),
        ("one bad series in each request", micros(ours, made, 32, bad=True)),
    ):
        report(f"the same, {work}", f"{cost / usual:.2f}× the cost a sample", "at most 1.3×")

    other = rig.run(Server(rig.folder / "other", "--redis", rig.redis.url))
    both = Receiver(rig, rig.server, other)
    micros(both, made, 6)
    cost = micros(both, made, 32)
    result = f"{1e6 / cost:,.0f} samples/s: {usual / cost:.2f}× the first row"
    report("the same, alternating between two replicas", result, "at least 0.33×")
    assert_all_applied(rig.server, other)


def large(rig):
    """Both fleets have a short history, to save time."""
    redis = rig.run(Redis(rig.folder / "large redis"))
    big = Receiver(rig, server := rig.run(Server(rig.folder / "large", "--redis", redis.url)))
    many = begin(100_000, big, history=20)
    few = begin(10_000, small := Receiver(rig, rig.server), history=20)
    rounds = [(micros(small, few, 8), micros(big, many, 2)) for _ in range(3)]
    usual, cost = map(statistics.median, zip(*rounds, strict=True))
    result = f"{1e6 / cost:,.0f} samples/s: {cost / usual:.2f}× the cost a sample of 10,000"
    report("remote write: 100,000 series", result, "at most 1.3×")
    assert_all_applied(rig.server, server)


def released(rig):
    """Each over a whole number of its cycles of saving: 31 points then, and 128 now."""
    old_redis = rig.run(Redis(rig.folder / "released redis"))
    old = rig.run(ReleasedServer(rig.folder / "released", "--redis", old_redis.url))
    costs = []
    for server, redis, count in ((rig.server, rig.redis, 128), (old, old_redis, 31)):
        made = begin(10_000, receiver := Receiver(rig, server), history=20)
        busy = redis_seconds(redis)
        wall = micros(receiver, made, count)
        costs.append((1e6 * (redis_seconds(redis) - busy) / (count * made.size), wall))
    (now, wall), (then, old_wall) = costs
    result = f"{now:.1f} µs against {then:.1f}: {now / then:.2f}×"
    report("Redis CPU a sample of remote write, beside the last release", result, "at most 0.2×")
    report("samples a second, beside the last release", f"{1e6 / wall:,.0f} against {1e6 / old_wall:,.0f}")
