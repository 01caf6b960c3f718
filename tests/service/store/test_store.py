"""The store by itself, on a real Redis. CI runs this folder on Debian's redis-server too."""

import asyncio
import math
import random
import threading

import numpy as np
import orjson
import pytest
from redis.crc import key_slot

from service.commit.appending import Append, Written
from service.commit.cache import Cache
from service.commit.rebuilding import Rebuilds
from service.commit.receipts import Idempotency
from service.commit.writer import Writer
from service.contract import limits
from service.contract.problems import Unavailable
from service.contract.settings import StreamSettings
from service.detect import pipeline
from service.detect.frame import Frame
from service.detect.profile import profile_of
from service.store import catalog
from service.store.commit import Commit
from service.store.history import History
from service.store.keys import META, SHARDS, shard_of
from service.store.stream import Stream
from service.worker.threads import Threads
from streaming_core import Detector
from streaming_core.points import Points
from tests.support.streams import GAUSSIAN, steps

SETTINGS = StreamSettings(**GAUSSIAN)


def frame_for(name, values, start):
    return Frame.of(
        name, Points(np.array(values)[:, None], np.arange(start, start + len(values), dtype=float))
    )


def append(stream, values):
    pipeline.append(
        [stream.monitor], frame_for(stream.name, values, stream.monitor.count), 0.0, False, math.inf
    )
    return stream


def test_no_name_moves_a_key_out_of_its_shards_slot():
    for name in ("a", "{a}", "}{b}", "{}"):
        assert key_slot(shard_of(name).stream(name)) == key_slot(shard_of(name).log)
    assert [key_slot(shard.log) // 1024 for shard in SHARDS] == list(range(16))


@pytest.mark.parametrize("retention", [1, 31, 100])
def test_any_mix_of_writes_and_reloads_keeps_the_newest_records(with_store, own_redis, retention):
    values, chance = steps(0, 7, 0, length=300), random.Random(retention)
    detector = Detector(**GAUSSIAN)
    detector.update(values)

    async def test(store):
        stream, count = Stream.new("s", StreamSettings(**GAUSSIAN, retention=retention)), 0
        while count < len(values):
            part = values[count : count + chance.choice([1] * 40 + [30, 31, 150])]
            count += len(part)
            assert await store.commit(Commit([append(stream, part)])) == []
            history = History(store.link, await store.get("s"))
            first = max(count - retention, 0)
            assert history.ledger.points.first == history.ledger.cells.first == first
            assert (await history.points(first, count))[1][:, 1].tolist() == values[first:count]
            assert (await history.cells(first, count + 1))[1]["opt"].tolist() == detector.opt[
                first : count + 1
            ].tolist()
            assert len(list(own_redis.client.hscan_iter(stream.key, "p*"))) <= retention // 31 + 1
            stream = chance.choice([stream, (await store.load({"s": None})).streams["s"], history.stream])

    with_store(test)


def test_a_stale_commit_writes_nothing_and_spares_the_others(with_store, own_redis):
    async def test(store):
        await store.commit(Commit([append(Stream.new("s", SETTINGS), [1.0])]))
        winner, loser = await store.get("s"), await store.get("s")
        await store.commit(Commit([append(winner, [2.0])]))
        other = append(Stream.new("other", SETTINGS), steps(0, 9))
        assert await store.commit(Commit([append(loser, steps(0, 9)), other])) == [loser]
        assert len((await store.get("s")).ledger.points) == 2
        logged = [entry for entries in await store.log.newest(10) for entry in entries]
        assert {orjson.loads(entry.text)["stream"] for entry in logged} == {"other"}
        assert [name async for name, _ in catalog.scan(store.link, None)] == ["other", "s"]

    with_store(test)


def test_a_commit_that_runs_twice_is_applied_once(with_store):
    async def test(store):
        stream = append(Stream.new("s", SETTINGS), steps(0, 9))
        commit = Commit([stream])
        assert await commit.run(store.link, b"writer") == await commit.run(store.link, b"writer") == []
        assert sum(map(len, await store.log.newest(100))) == stream.ledger.seq > 0

    with_store(test)


def test_the_old_self_of_a_stream_can_neither_write_nor_read(with_store):
    async def test(store):
        await store.commit(Commit([old := append(Stream.new("s", SETTINGS), steps(0))]))
        await store.delete("s")
        await store.commit(Commit([append(Stream.new("s", SETTINGS), steps(5))]))
        with pytest.raises(Unavailable):
            await History(store.link, old).points(0, 100)
        assert await store.commit(Commit([append(old, [1.0])])) == [old]

    with_store(test)


def test_blocks_and_events_are_bounded(with_store, own_redis, monkeypatch):
    monkeypatch.setattr(limits, "KEPT_EVENTS", 7)
    monkeypatch.setattr(limits, "KEPT_BLOCKS", 5)

    async def test(store):
        stream = Stream.new("s", SETTINGS)
        for changes in (1, 2, 30, 1, 2):
            await store.commit(Commit([append(stream, steps(*[0, 50] * changes, length=20))]))
        history = History(store.link, await store.get("s"))
        seq = history.ledger.seq
        assert [event.seq for event in await history.events(0, seq + 1)] == list(range(seq - 6, seq + 1))
        first, starts = await history.starts()
        blocks = await history.blocks(first, first + 5)
        assert [orjson.loads(block)["start"] for block in blocks] == starts["start"].tolist()
        counts = [len(list(own_redis.client.hscan_iter(stream.key, f"{letter}[0-9]*"))) for letter in "eb"]
        assert counts == [7, 5]

    with_store(test)


def test_waiting_writes_share_a_commit(with_store, own_redis):
    async def test(store):
        writer = Writer(store, Cache(2**20))

        async def write(number):
            frame, written = frame_for(name := f"s{number % 10}", [1.0], number), Written()
            request, profiles = Idempotency.of(str(number), b""), [profile_of(SETTINGS)]
            task = Append(
                [name], np.ones(1, int), frame, profiles, {name}, False, request, written, reload=True
            )
            await writer.submit([task])
            return written.count

        await asyncio.gather(*map(write, range(10)))
        own_redis.client.config_resetstat()
        assert await asyncio.gather(*map(write, range(10, 100))) == [n // 10 + 1 for n in range(10, 100)]
        assert own_redis.client.info("commandstats")["cmdstat_evalsha"]["calls"] == 2  # a load and a commit

    with_store(test)


def test_a_rebuild_that_holds_up_its_stream_does_not_queue_behind_large_jobs(with_store):
    async def test(store):
        stream, threads, finished = Stream.new("s", SETTINGS), Threads(1), threading.Event()
        pipeline.append([stream.monitor], frame_for("s", [1.0, 2.0], 0), 0, False, math.inf)
        await store.commit(Commit([stream]))

        class Crowded(Writer):
            async def submit(self, tasks):
                large = asyncio.create_task(threads.run(finished.wait, 20))
                await super().submit(tasks)
                finished.set()
                assert await large

        _, rebuilt = await Rebuilds(store, Crowded(store, Cache(0)), threads).patch("s", {"penalty": 3})
        assert rebuilt.points == 2

    with_store(test)


def test_a_claim_holds_off_others_until_it_ends(with_store):
    async def test(store):
        await store.commit(Commit([cached := Stream.new("s", SETTINGS)]))
        await store.claim(["s"], "aa", 600)
        await store.claim(["s"], "bb", 600)
        assert await store.commit(Commit([cached])) == [cached]
        loaded = await store.load({"s": None})
        assert loaded.claims == {"s": "aa"}
        assert await store.commit(Commit([loaded.streams["s"]])) == []
        await store.claim(["s"], "cc", 0)
        assert (await store.load({"s": None})).claims == {}

    with_store(test)


def test_a_later_format_is_left_alone(with_store, own_redis):
    own_redis.client.set(META, '{"format": 3}')
    with pytest.raises(Unavailable, match="newer"):
        with_store(lambda store: store.get("s"))


def test_the_cache_drops_the_least_recently_saved_and_says_when_that_was_active(caplog):
    streams = [Stream.new(name, SETTINGS) for name in "abc"]
    cache = Cache(2 * streams[0].weight())
    for number in (0, 1, 0, 2):
        cache.put(streams[number])
    assert cache.get("abc") == [streams[0], None, streams[2]]
    assert "--cache-mb" in caplog.text
