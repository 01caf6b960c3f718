"""What a version does with state that an earlier or a later one wrote."""

import struct

import orjson
import pytest

from service.contract.problems import Newer
from service.store import head
from service.store.commit import Commit
from service.store.keys import META, METRIC_TYPES, TAGS, shard_of
from service.store.metric_types import MetricTypes
from service.store.stream import Stream
from tests.service.store.test_store import SETTINGS, append
from tests.support.streams import assert_problem

KEY = shard_of("s").stream("s")


def with_settings(**changes):
    return lambda stored: orjson.dumps(orjson.loads(stored) | changes)


def with_section(tag, version):
    return lambda stored: head.seal(head.unseal(stored) + struct.pack("<4sHI", tag, version, 0))


@pytest.mark.parametrize(
    ("field", "change"),
    [
        ("settings", with_settings(shiny=True)),
        ("settings", with_settings(model="shiny")),
        ("settings", with_settings(direction="sideways")),
        ("head", lambda stored: head.seal(b"\x03" + head.unseal(stored)[1:])),
        ("head", with_section(b"SHNY", 1)),
        ("head", with_section(b"HELD", 2)),
        ("engine", lambda stored: stored[:4] + b"\x09" + stored[5:]),
    ],
    ids=["setting", "model", "value", "head", "section", "section's version", "engine"],
)
def test_what_a_later_version_wrote_is_newer_and_not_corrupt(with_store, own_redis, field, change):
    async def test(store):
        await store.commit(Commit([append(Stream.new("s", SETTINGS), [1.0, 2.0])]))
        own_redis.client.hset(KEY, field, change(own_redis.client.hget(KEY, field)))
        with pytest.raises(Newer, match="newer") as raised:
            await store.get("s")
        assert raised.value.status == 503 and "corrupt" not in raised.value.detail

    with_store(test)


def test_a_section_is_upgraded_through_each_later_version(monkeypatch):
    first = head.pack([(b"HELD", b"1")])
    monkeypatch.setitem(head.UPGRADES, b"HELD", [lambda body: body + b"2"])
    second = head.pack([(b"HELD", b"12")])
    head.UPGRADES[b"HELD"].append(lambda body: body + b"3")
    for stored in (first, second, head.pack([(b"HELD", b"123")])):
        assert list(head.unpack(head.unseal(stored))) == [(b"HELD", b"123")]


def test_the_scripts_themselves_refuse_a_writer_that_the_store_has_outgrown(with_store, own_redis):
    async def test(store):
        await store.open()
        await store.commit(Commit([stream := append(Stream.new("s", SETTINGS), [1.0])]))
        own_redis.client.set(META, orjson.dumps(orjson.loads(own_redis.client.get(META)) | {"format": 3}))
        own_redis.client.config_resetstat()
        for streams in ([append(stream, [2.0])], [Stream.new("new", SETTINGS)]):
            with pytest.raises(Newer):
                await store.commit(Commit(streams))
        with pytest.raises(Newer):
            await store.delete("s")
        ran = own_redis.client.info("commandstats").keys() - {"cmdstat_config|resetstat"}
        assert ran <= {"cmdstat_evalsha", "cmdstat_eval", "cmdstat_get", "cmdstat_exists"}

    with_store(test)


def test_a_store_of_format_1_keeps_its_epoch_and_its_misnamed_metrics(with_store, own_redis):
    own_redis.client.set(META, orjson.dumps({"format": 1, "epoch": "0123456789ab", "shards": TAGS}))
    own_redis.client.sadd(METRIC_TYPES, "threads_count")

    async def test(store):
        await store.open()
        assert (store.epoch.hex(), orjson.loads(own_redis.client.get(META))["format"]) == ("0123456789ab", 2)
        assert await MetricTypes(store.link).all() == {"threads_count": "misnamed"}

    with_store(test)


def test_a_replica_that_has_seen_a_later_format_writes_nothing_at_all(start_redis, start_server):
    redis = start_redis()
    server = start_server("--redis", redis.url)
    ours = redis.client.get(META)
    redis.client.set(META, orjson.dumps(orjson.loads(ours) | {"format": 3}))
    assert_problem(server.http.get("/readyz"), 503, "newer")
    for path, body in (("streams/s/points", {"value": 1}), ("markers", {"text": "deploy"})):
        assert_problem(server.http.post(f"/v1/{path}", json=body), 503, "newer")
    redis.client.set(META, ours)  # as when a backup is restored
    assert server.http.get("/readyz").status_code == 200
    assert server.http.post("/v1/streams/s/points", json={"value": 1}).json()["count"] == 1
