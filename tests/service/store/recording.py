"""Records a sample of what a server stores. Never record one of a released format again.

python -m tests.service.store.recording samples/FORMAT.json.gz [released]
"""

import base64
import contextlib
import gzip
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.support.processes import Redis, Server
from tests.support.released import ReleasedServer
from tests.support.streams import START, Stream

# The level is up from UP to DOWN. Of the points before STORED, the last SINGLY come one a request,
# which leaves them out of the saved engine.
UP, STORED, SINGLY, DOWN, LENGTH = 100, 200, 5, 230, 280
PARTS = "", "points", "blocks", "events", "state"


def streams():
    """Each one's settings and columns."""
    rng, rows = np.random.default_rng(0), np.arange(LENGTH)
    high = (rows >= UP) & (rows < DOWN)
    noisy, counted = {"values": rng.normal(50 + 12 * high)}, {"values": rng.poisson(20 + 60 * high)}
    arriving = {"times": START + rng.gamma(10, 6 / (1 + 19 * high)).cumsum()}
    cycling = {"values": rng.normal(100 + 30 * high + 10 * np.sin(rows * np.pi / 6))}
    channels = {"values": rng.normal(50 + np.outer(high, [12, 0, 20]))}
    totals = {
        "values": np.concatenate([part.cumsum() for part in np.split(rng.poisson(900 + 600 * high), [150])])
    }
    gaussian = {"model": "gaussian", "sigma": 1}
    kinds = {
        'auto{host="é/1", service.name="db"}': ({}, noisy),
        "gaussian": (gaussian | {"retention": 70}, noisy),
        "meanvar": ({"model": "meanvar"}, noisy),
        "linear": ({"model": "linear", "sigma": 1}, noisy),
        "gaussian_marginal": ({"model": "gaussian_marginal", "sigma": 1}, noisy),
        "counts": ({"model": "counts"}, counted),
        "counts_marginal": ({"model": "counts_marginal"}, counted),
        "binary": (
            {"model": "binary"},
            {"values": rng.binomial(50, 0.2 + 0.6 * high), "trials": 50 + 0 * rows},
        ),
        "events": ({"model": "events"}, arriving),
        "exponential": ({"model": "exponential"}, arriving),
        "season in points": ({"season": 12}, cycling),
        "season in time": ({"season": "12m"}, cycling),
        "auto channels": ({}, channels),
        "gaussian channels": (gaussian, channels),
        "auto counter": ({"counter": True}, totals),
        "counts counter": ({"model": "counts", "counter": True}, totals),
        "weights": ({"model": "gaussian"}, noisy | {"sigma": 1.0 + high}),
        "held": (gaussian | {"lateness": "365d"}, noisy),
    }
    for name, (settings, columns) in kinds.items():
        yield (
            name,
            settings,
            {key: one.round(3) for key, one in ({"times": START + 60.0 * rows} | columns).items()},
        )


def body(columns, start, end):
    return {key: column[start:end].tolist() for key, column in columns.items()}


def read(stream):
    return {part: stream.get(part) for part in PARTS}


def go_on(stream, sample):
    """What the recorder did after its snapshot, and a test does after loading it. Returns the replies."""
    replies = {"retry": stream.write(sample["first"], key="first")}
    if "values" in sample["newest"]:  # with times alone, a time may repeat
        replies["resent"] = stream.write(sample["newest"])
    stream.put(**sample["settings"] | {"lateness": 0}).write(sample["later"])
    return replies


def snapshot(client):
    """Commands that make the same data. Timers are left out, or the held points would go some day."""
    for key in sorted(client.keys("lastchange:*")):
        if key.endswith(b":timers") or b":marker:" in key or b":lease" in key:
            continue
        match client.type(key):
            case b"string":
                yield b"SET", key, client.get(key)
            case b"hash":
                yield from ((b"HSET", key, *item) for item in sorted(client.hgetall(key).items()))
            case b"zset":
                members = client.zrange(key, 0, -1, withscores=True)
                yield from ((b"ZADD", key, repr(score).encode(), member) for member, score in members)
            case b"stream":
                yield from ((b"XADD", key, id, *sum(fields.items(), ())) for id, fields in client.xrange(key))
            case b"list":
                yield b"RPUSH", key, *client.lrange(key, 0, -1)
            case other:
                raise TypeError(other)


def record(file, kind):
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        redis = stack.enter_context(contextlib.closing(Redis(Path(folder, "redis")))).start()
        server = stack.enter_context(
            contextlib.closing(kind(Path(folder, "server"), "--redis", redis.url))
        ).start()
        samples = {}
        for name, settings, columns in streams():
            stream, first = Stream(server, name).put(**settings), body(columns, 0, STORED - SINGLY)
            stream.write(first, key="first")
            for row in range(STORED - SINGLY, STORED):
                newest = body(columns, row, row + 1)
                singular = {"values": "value", "times": "time"}
                stream.write({singular.get(key, key): cell for key, [cell] in newest.items()})
            later = body(columns, STORED, LENGTH)
            samples[name] = {"settings": settings, "first": first, "newest": newest, "later": later}
            samples[name]["before"] = read(stream)
        commands = [
            [name.decode(), key.decode(), *(base64.b64encode(part).decode() for part in rest)]
            for name, key, *rest in snapshot(redis.client)
        ]
        for name, sample in samples.items():
            sample["replies"] = go_on(stream := Stream(server, name), sample)
            sample["after"] = read(stream)
    file.write_bytes(gzip.compress(json.dumps({"commands": commands, "streams": samples}).encode(), mtime=0))


if __name__ == "__main__":
    record(Path(sys.argv[1]), ReleasedServer if sys.argv[2:] == ["released"] else Server)
