"""Streams that share a sheet stay independent, and the sheet stays small."""

import itertools
import random

import numpy as np
import pytest

from service.contract.problems import Corrupt
from service.store.commit import Commit
from service.store.history import History
from service.store.keys import shard_of
from service.store.sheet import ENTRY_BYTES, RECORDS_A_SAVE
from service.store.stream import Stream
from tests.service.store.test_store import SETTINGS, append

NAMES = list(itertools.islice((name for n in itertools.count() if not shard_of(name := f"s{n}").number), 12))


async def write(store, streams, value=0.0):
    return await store.commit(Commit([append(stream, [value]) for stream in streams]))


async def create(store):
    streams = [Stream.new(name, SETTINGS) for name in NAMES]
    while streams[0].room < 8 * ENTRY_BYTES:  # so that the next few writes are appends
        await write(store, streams)
    return streams


async def copies(store):
    return list((await store.load(dict.fromkeys(NAMES))).streams.values())


async def values_of(store, name):
    stream = await store.get(name)
    return (await History(store.link, stream).points(0, stream.monitor.count))[1][:, 1].tolist()


def sheets(redis):
    return redis.client.keys("*:sheet:*")


def test_a_point_for_each_of_many_streams_costs_one_append(with_store, own_redis):
    async def test(store):
        streams = await create(store)
        own_redis.client.config_resetstat()
        await write(store, streams)
        calls = {name: stats["calls"] for name, stats in own_redis.client.info("commandstats").items()}
        assert (calls["cmdstat_append"], calls.get("cmdstat_hset"), calls.get("cmdstat_hget")) == (
            1,
            None,
            None,
        )

    with_store(test)


def test_writers_of_different_streams_of_a_sheet_do_not_conflict(with_store):
    async def test(store):
        ours, theirs = await create(store), await copies(store)
        for value in (1.0, 2.0):
            assert await write(store, ours[::2], value) == await write(store, theirs[1::2], -value) == []
        assert await write(store, theirs[:2], 9.0) == theirs[:2]
        assert [(await values_of(store, name))[-2:] for name in NAMES[:2]] == [[1, 2], [-1, -2]]

    with_store(test)


def test_a_stream_that_is_a_little_behind_catches_up_in_place(with_store):
    async def test(store):
        ours, theirs = await create(store), await copies(store)
        await store.commit(Commit([append(stream, [0.5, 1.5]) for stream in theirs[1:]]))
        loaded = await store.load(dict(zip(NAMES, ours, strict=True)))
        assert all(loaded.streams[stream.name] is stream for stream in ours)
        assert loaded.changed == set(NAMES[1:])
        assert ours[1].monitor.engine.to_bytes() == theirs[1].monitor.engine.to_bytes()
        assert await write(store, ours) == []

    with_store(test)


def test_after_a_rollback_another_write_of_the_same_size_is_noticed(with_store, own_redis):
    async def test(store):
        ours, [key] = await create(store), sheets(own_redis)
        before = own_redis.client.get(key)
        await write(store, ours, 1.0)
        own_redis.client.set(key, before)
        await write(store, await copies(store), 2.0)
        loaded = await store.load({NAMES[0]: ours[0]})
        assert loaded.streams[NAMES[0]].monitor.newest.values == np.float64(2).tobytes()
        assert await write(store, ours) == ours

    with_store(test)


def test_an_idle_stream_keeps_its_points_and_does_not_make_the_sheet_grow(with_store, own_redis):
    async def test(store):
        (idle, *busy), chance, sizes = await create(store), random.Random(0), []
        await write(store, [idle], 0.25)
        for _ in range(4 * RECORDS_A_SAVE):
            assert await write(store, chance.sample(busy, 10), chance.random()) == []
            sizes.append(own_redis.client.strlen(idle.seat.sheet.key))
        assert max(sizes) < 2 * RECORDS_A_SAVE * len(NAMES) * ENTRY_BYTES
        assert (await values_of(store, idle.name))[-1] == 0.25
        assert [one.monitor.count for one in await copies(store)] == [
            one.monitor.count for one in (idle, *busy)
        ]

    with_store(test)


def test_streams_created_apart_come_together_and_the_last_to_go_takes_the_sheet(with_store, own_redis):
    async def test(store):
        streams = [Stream.new(name, SETTINGS) for name in NAMES]
        for stream in streams:
            await write(store, [stream], 1.0)
        assert len(sheets(own_redis)) == len(NAMES)
        await write(store, streams, 2.0)
        assert len(sheets(own_redis)) == 1
        for name in NAMES[1:]:
            await store.delete(name)
        assert await write(store, streams[1:3]) == streams[1:3]
        assert await values_of(store, NAMES[0]) == [1, 2]
        await store.delete(NAMES[0])
        assert sheets(own_redis) == []

    with_store(test)


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-ENTRY_BYTES], lambda data: b"", lambda data: data[:-72] + b"\xff" * 72]
)
def test_points_that_are_lost_from_a_sheet_are_not_passed_over(with_store, own_redis, damage):
    async def test(store):
        await write(store, await create(store))
        [key] = sheets(own_redis)
        own_redis.client.set(key, damage(own_redis.client.get(key)))
        with pytest.raises(Corrupt):
            await store.get(NAMES[-1])
        await store.delete(NAMES[-1])

    with_store(test)
