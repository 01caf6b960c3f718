"""However points reach a stream, it ends up as one Detector would."""

import contextlib
import itertools
import random

import numpy as np
import pytest

from service.store.keys import shard_of
from tests.integrations.peers import packed, remote_write, series
from tests.support.processes import Server
from tests.support.streams import GAUSSIAN, START, Stream

LENGTH = 260
KINDS = [
    {},
    {},
    GAUSSIAN,
    {"model": "linear", "sigma": 1.0},
    {"model": "meanvar"},
    {"model": "counts"},
    {"season": 12},
    {"counter": True},
    GAUSSIAN | {"counter": True},
    {"model": "counts", "counter": True},
]


class Sent:
    """One stream's points, and how far they have been sent."""

    def __init__(self, name, settings, rng):
        self.name, self.settings, self.done = name, settings, 0
        self.times = (START + rng.integers(1, 4, LENGTH).cumsum()).tolist()
        levels = np.repeat(rng.choice([40, 60, 90], 3), rng.multinomial(LENGTH, [1 / 3] * 3))
        values = rng.poisson(levels) if settings.get("model") == "counts" else rng.normal(levels).round(2)
        if settings.get("counter"):  # with one restart
            increases = (values * np.diff(self.times, prepend=START)).round()
            values = np.concatenate(
                [part.cumsum() for part in np.split(increases, [rng.integers(9, LENGTH)])]
            )
        self.values = values.astype(float).tolist()

    def next(self, count, again):
        """The next points, after some that were sent before."""
        start, self.done = max(self.done - again, 0), min(self.done + count, LENGTH)
        return list(zip(self.times[start : self.done], self.values[start : self.done], strict=True))

    def assert_stored(self, server, check=Stream.assert_equals_detector):
        settings = {key: value for key, value in self.settings.items() if key != "counter"}
        times, values, weights = self.times, self.values, {}
        if self.settings.get("counter"):
            increases = [now - was if now >= was else now for was, now in itertools.pairwise(values)]
            times, seconds = times[1:], np.diff(times)
            exposed = settings.get("model") == "counts"
            values, weights = (increases, {"exposure": seconds}) if exposed else (increases / seconds, {})
        stream = Stream(server, self.name)
        assert stream.get("points", columns=True)["times"] == times
        return check(stream, settings, values, np.array(times, float), **weights)


def by_stream(server, parts, chance):
    for name, points in parts.items():
        stream, (times, values) = Stream(server, name), zip(*points, strict=True)
        if len(points) == 1:
            stream.write({"time": times[0], "value": values[0]})
        elif chance.random() < 0.5:
            stream.write({"times": [1000 * time for time in times], "values": values})
        else:
            stream.write("time,value\n" + "".join(f"{time},{value}\n" for time, value in points[::-1]))


def as_rows(server, parts, chance):
    rows = [{"stream": name, "time": time, "value": value} for name in parts for time, value in parts[name]]
    chance.shuffle(rows)
    key = {"Idempotency-Key": str(chance.random())} if chance.random() < 0.3 else {}
    assert server.http.post("/v1/points", json=rows, headers=key).json()["errors"] == []


def as_remote_write(server, parts, chance):
    messages = [series(name, [(1000 * time, value)]) for name in parts for time, value in parts[name]]
    chance.shuffle(messages)
    assert remote_write(server, packed(*messages)).status_code == 204


@pytest.fixture(scope="module")
def replicas(server, replica, redis, tmp_path_factory):
    """Two with a cache, so that each must catch up with the other, and one with none."""
    with contextlib.closing(Server(tmp_path_factory.mktemp("second"), "--redis", redis.url)) as second:
        yield [server, server, second.start(), second, replica]
        assert "Traceback" not in second.output


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 8))]
)
def test_any_mix_of_routes_batchings_and_replicas_equals_one_detector(replicas, name, seed):
    chance, rng = random.Random(seed), np.random.default_rng(seed)
    # All of one shard, so that they share a sheet.
    names = (one for n in itertools.count() if not shard_of(one := f"{name}.{n}").number)
    streams = [Sent(next(names), settings, rng) for settings in KINDS]
    for sent in streams:
        Stream(replicas[0], sent.name).put(**sent.settings)
    while waiting := [sent for sent in streams if sent.done < LENGTH]:
        route = chance.choice([by_stream, as_rows, as_rows, as_remote_write, as_remote_write])
        some = waiting if chance.random() < 0.7 else chance.sample(waiting, chance.randint(1, len(waiting)))
        count, again = chance.choice([1] * 12 + [2, 2, 3, 7, 70]), chance.choice([0] * 8 + [1, 3])
        parts = {sent.name: sent.next(count, again) for sent in (some[:2] if route is by_stream else some)}
        route(chance.choice(replicas), parts, chance)
    assert sum(len(sent.assert_stored(chance.choice(replicas))) for sent in streams) >= len(streams)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 5))])
def test_so_does_any_mix_with_rebuilds(replicas, name, seed):
    """Each stream begins with other settings, and some of its points come out of turn."""
    chance, rng = random.Random(seed), np.random.default_rng(seed)
    streams = [Sent(f"{name}.{number}", settings, rng) for number, settings in enumerate(KINDS)]
    unset = dict.fromkeys(key for settings in KINDS for key in settings)
    chores = []
    for sent in streams:
        Stream(replicas[0], sent.name).put(**chance.choice([{}, GAUSSIAN, {"season": 7}]))
        chores.append((sent, None))
    while chores or any(sent.done < LENGTH for sent in streams):
        route = chance.choice([by_stream, as_rows, as_remote_write])
        parts = {sent.name: sent.next(chance.choice([1, 7, 40]), 0) for sent in streams if sent.done < LENGTH}
        for sent in streams:
            if sent.name in parts and chance.random() < 0.1:
                chores.append((sent, parts.pop(sent.name)))
        if parts:
            route(chance.choice(replicas), parts, chance)
        if chores:
            sent, points = chores.pop(chance.randrange(len(chores)))
            stream = Stream(chance.choice(replicas), sent.name)
            if points:
                stream.write([{"time": time, "value": value} for time, value in points], rebuild=True)
            else:
                stream.patch(**unset | sent.settings)
    for sent in streams:
        sent.assert_stored(chance.choice(replicas), Stream.assert_as_if_new)
