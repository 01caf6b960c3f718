"""Data that a released format wrote must open for ever. recording.py makes the samples."""

import base64
import contextlib
import gzip
import json
import struct
import zlib
from pathlib import Path
from types import SimpleNamespace

import pytest

from service.store.keys import shard_of
from tests.service.store.recording import DOWN, STORED, go_on, read
from tests.support.processes import Redis, Server
from tests.support.streams import GAUSSIAN, START, Stream, shaped_like, without
from tests.support.waiting import until

FOLDER = Path(__file__).with_name("samples")
SAMPLES = {file.name: json.loads(gzip.decompress(file.read_bytes())) for file in sorted(FOLDER.glob("*.gz"))}
STREAMS = {
    'sample/gaussian{a="b"}': GAUSSIAN | {"retention": 70},
    "sample/auto": {},
    "sample/held counter": GAUSSIAN | {"counter": True, "lateness": "365d"},
}


def values(start, end):
    return [20.0 * (index // 40 % 2) + index * 37 % 11 / 5 for index in range(start, end)]


def fill(stream, settings):
    stream.put(**settings).send(values(0, 110), key="first")
    for index in range(110, 115):  # the engine is not saved after these
        stream.write({"value": values(index, index + 1)[0], "time": START + index})


def load(client, commands):
    with client.pipeline() as pipeline:
        pipeline.flushall()
        for command, key, *arguments in commands:
            pipeline.execute_command(command, key, *map(base64.b64decode, arguments))
        pipeline.execute()


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """With no cache, so that each request loads what the one before has stored."""
    folder = tmp_path_factory.mktemp("samples")
    with contextlib.closing(Redis(folder / "redis")) as redis:
        flags = "--redis", redis.start().url, "--cache-mb", "0"
        with contextlib.closing(Server(folder / "server", *flags)) as server:
            yield SimpleNamespace(client=redis.client, server=server.start())


def assert_opens_and_goes_on(stream, sample):
    before, after, exact = sample["before"], sample["after"], "model" in sample["settings"]
    found = read(stream)
    for part in before if exact else ("points", "events", "state"):
        assert shaped_like(before[part], found[part]) == before[part], part
    assert found[""]["change_points"] == before[""]["change_points"]
    assert shaped_like(sample["replies"], go_on(stream, sample)) == sample["replies"]

    found, told = read(stream), len(before["events"]["events"])
    assert shaped_like(after["points"], found["points"]) == after["points"]
    events = without(found["events"]["events"], "cursor")
    if exact:
        # Later versions say better what a `linear` or `meanvar` change was.
        expected = without(after["events"]["events"], "cursor", "direction", "before", "after")
        assert shaped_like(expected, events) == expected
        assert found["state"] == after["state"]
    else:  # `auto` may improve, but keeps the results that were stored, and tells only the step still to come
        assert found["state"]["opt"][: len(before["state"]["opt"])] == before["state"]["opt"]
        [detected] = [event for event in events[told:] if event["type"] == "detected"]
        assert (detected["index"], detected["direction"]) == (pytest.approx(DOWN, abs=2), "down")
        assert detected["at_index"] >= STORED


@pytest.mark.parametrize("file", SAMPLES)
def test_every_kind_of_stream_opens_and_goes_on_as_it_would_have(store, file):
    load(store.client, SAMPLES[file]["commands"])
    store.server.http.get("/readyz").raise_for_status()  # which takes note of the store's epoch
    listed = store.server.http.get("/v1/streams").json()["streams"]
    assert {one["name"]: one["last_time"] for one in listed} == {
        name: sample["before"][""]["last_time"] for name, sample in SAMPLES[file]["streams"].items()
    }
    assert [one["labels"] for one in listed if one["labels"]] == [{"host": "é/1", "service.name": "db"}]
    for name, sample in SAMPLES[file]["streams"].items():
        assert_opens_and_goes_on(Stream(store.server, name), sample)


@pytest.mark.parametrize("file", SAMPLES)
def test_every_kind_of_stream_can_be_rebuilt_and_left_to_expire(store, file):
    load(store.client, SAMPLES[file]["commands"])
    store.server.http.get("/readyz").raise_for_status()
    for name, sample in SAMPLES[file]["streams"].items():
        stream, points = Stream(store.server, name), sample["before"]["points"]["points"]
        if name != "binary":  # format 1 did not keep its trials
            assert stream.patch(penalty=25)["rebuilt"]["points"] == len(points)
            assert stream.values() == [point["value"] for point in points]
        store.server.http.patch(stream.path, json={"lateness": 0, "expire_after": 0.001})
    until(lambda: not store.client.keys("*:stream:*") + store.client.keys("*:sheet:*"))


def resealed(change):
    def damage(stored):
        data = change(stored[:-4])
        return data + struct.pack("<I", zlib.crc32(data))

    return damage


@pytest.mark.parametrize(
    ("name", "field", "damage"),
    [
        ("gaussian", "head", resealed(lambda head: head[:4] + bytes(2) + head[6:])),
        ("auto counter", "head", resealed(lambda head: head[:4] + bytes(2) + head[6:])),
        ("linear", "head", resealed(lambda head: head[:6] + bytes(8) + head[14:])),
        ("counts counter", "head", resealed(lambda head: head[:-8] + struct.pack("<d", 1))),
        ("held", "held", resealed(lambda rows: rows[:-48])),
        ("meanvar", "c2", lambda page: bytes(len(page))),
        ("binary", "engine", lambda _: b""),
        ("season in time", "incarnation", lambda _: bytes(8)),
    ],
    ids=["unsaved", "auto's unsaved", "seq", "a counter's base", "held", "a page", "engine", "receipts"],
)
def test_the_check_fails_if_anything_is_lost(store, name, field, damage):
    sample, key = SAMPLES["1.json.gz"], shard_of(name).stream(name)
    load(store.client, sample["commands"])
    store.server.http.get("/readyz").raise_for_status()
    store.client.hset(key, field, damage(store.client.hget(key, field)))
    with pytest.raises(AssertionError):
        assert_opens_and_goes_on(Stream(store.server, name), sample["streams"][name])


def test_a_sample_with_blocks_and_cursors_opens_and_goes_on(start_redis, start_server):
    sample, redis = json.loads((FOLDER / "1-small.json").read_text()), start_redis()
    load(redis.client, [command for command in sample["commands"] if not command[1].endswith(":timers")])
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
