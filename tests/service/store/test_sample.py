"""Data that format 1 wrote must open for ever. Never rewrite a sample that has been released.

python -m tests.service.store.test_sample FILE     records a sample of the current format
"""

import base64
import contextlib
import json
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support.processes import Redis, Server
from tests.support.streams import GAUSSIAN, START, Stream, without

SAMPLE = Path(__file__).with_name("sample-1.json")
STREAMS = {
    'sample/gaussian{a="b"}': GAUSSIAN | {"retention": 70},
    "sample/auto": {},
    "sample/held counter": GAUSSIAN | {"counter": True, "lateness": "365d"},
}
PARTS = "points", "blocks", "events", "state"


def values(start, end):
    return [20.0 * (index // 40 % 2) + index * 37 % 11 / 5 for index in range(start, end)]


def fill(stream, settings):
    stream.put(**settings).send(values(0, 110), key="first")
    for index in range(110, 115):  # the engine is not saved after these
        stream.write({"value": values(index, index + 1)[0], "time": START + index})


def record(file):
    def text(data):
        return base64.b64encode(data).decode()

    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        redis = stack.enter_context(contextlib.closing(Redis(Path(folder, "redis")))).start()
        server = stack.enter_context(
            contextlib.closing(Server(Path(folder, "server"), "--redis", redis.url))
        ).start()
        replies, commands, client = {}, [], redis.client
        for name, settings in STREAMS.items():
            fill(stream := Stream(server, name), settings)
            replies[name] = {part: stream.get(part) for part in PARTS}
        for key in sorted(client.keys("lastchange:{*")):
            match client.type(key):
                case b"hash":
                    commands += [(b"HSET", key, *item) for item in sorted(client.hgetall(key).items())]
                case b"zset":
                    members = client.zrange(key, 0, -1, withscores=True)
                    commands += [(b"ZADD", key, repr(score).encode(), member) for member, score in members]
                case b"stream":
                    commands += [
                        (b"XADD", key, id, *sum(fields.items(), ())) for id, fields in client.xrange(key)
                    ]
        commands.append((b"SET", b"lastchange:meta", client.get("lastchange:meta")))
    lines = [json.dumps([name.decode(), key.decode(), *map(text, rest)]) for name, key, *rest in commands]
    file.write_text('{"commands": [\n' + ",\n".join(lines) + f'\n],\n"replies": {json.dumps(replies)}}}\n')


def test_the_stored_sample_opens_and_goes_on(start_redis, start_server):
    sample, redis = json.loads(SAMPLE.read_text()), start_redis()
    for command, key, *arguments in sample["commands"]:
        if not key.endswith(":timers"):  # the held points will be a year old some day
            redis.client.execute_command(command, key, *map(base64.b64decode, arguments))
    server = start_server("--redis", redis.url)
    assert [entry["name"] for entry in server.http.get("/v1/streams").json()["streams"]] == sorted(STREAMS)
    for name, settings in STREAMS.items():
        stream, replies = Stream(server, name), sample["replies"][name]
        assert [stream.get(part) for part in ("points", "events", "state")] == [
            replies[part] for part in ("points", "events", "state")
        ]
        assert [block["end"] for block in stream.get("blocks")["blocks"]] == [
            block["end"] for block in replies["blocks"]["blocks"]
        ]
        assert stream.send(values(0, 110), key="first")["accepted"] == 110
        stream.put(**settings | {"lateness": 0}).send(values(115, 200), 115)
        if settings.get("model") == "gaussian":  # `auto` may improve, so that a new stream differs
            fill(fresh := Stream(server, f"fresh {name}"), settings | {"lateness": 0})
            fresh.send(values(115, 200), 115)
            assert stream.get("state")["opt"] == pytest.approx(fresh.get("state")["opt"])
            assert stream.get()["change_points"] == fresh.get()["change_points"]
        else:
            assert stream.get()["change_points"] == [40, 80, 120, 160]

    first, *later = sample["replies"]["sample/auto"]["events"]["events"]
    with server.subscribe(stream="sample/auto", cursor=first["cursor"]) as subscriber:
        assert without(subscriber.take(len(later)), "cursor") == without(later, "cursor") != []


if __name__ == "__main__":
    record(Path(sys.argv[1]))
