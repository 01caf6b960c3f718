"""Writes that once went wrong: stale settings, fine times, and work or Redis traffic without bound."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from service.store.keys import shard_of
from tests.integrations.peers import packed, remote_write, series
from tests.support.streams import GAUSSIAN, START, Stream, assert_problem, steps, times
from tests.support.waiting import until


def by_rows(stream):
    stream.http.post("/v1/points", json=[{"stream": stream.name, "value": -1.5}]).raise_for_status()


def by_remote_write(stream):
    remote_write(stream, packed(series(stream.name, [(1000 * START, -1.5)]))).raise_for_status()


@pytest.mark.parametrize("write", [lambda stream: stream.write({"value": -1.5}), by_rows, by_remote_write])
@pytest.mark.parametrize(
    "settings", [GAUSSIAN | {"retention": 5}, {"model": "counts"}], ids=["takes", "refuses"]
)
def test_a_stream_that_another_replica_deleted_begins_anew(stream, twin, settings, write):
    stream.put(**settings).write({"value": 1, "time": 1})
    twin.http.delete(twin.path).raise_for_status()
    write(stream)
    assert (stream.values(), stream.get()["settings"]["model"]) == ([-1.5], "auto")


@pytest.mark.parametrize("model", [{"model": "linear", "sigma": 1.0}, {"model": "events"}, {"counter": True}])
@pytest.mark.parametrize("unit", [10**6, 10**9])
def test_times_a_tick_apart_give_the_same_arrays_singly_and_batched(server, stream, twin, model, unit):
    moments = [START * unit + index for index in range(70)]
    values = (
        [1] * 70
        if model.get("model") == "events"
        else (np.array(steps(9, length=70)) + 30 * np.arange(70)).tolist()
    )
    whole = Stream(server, f"{stream.name}.whole").put(**model)
    whole.write({"values": values, "times": moments})
    stream.put(**model)
    for index, (value, moment) in enumerate(zip(values, moments, strict=True)):
        (twin if index % 10 == 9 else stream).write({"value": value, "time": moment})
    assert stream.get("state") == whole.get("state")
    assert stream.get()["count"] >= 69


def test_a_key_is_refused_for_the_same_body_read_another_way(stream):
    table = f"time,a,b\n{START},1,2\n"
    first = stream.write(table, key="k", value_column="a")
    assert stream.write(table, key="k", value_column="a", backfill=False) == first
    for query in ({"value_column": "b"}, {"value_column": "a", "backfill": True}):
        assert_problem(
            stream.post(table, key="k", **query), 422, "different parameters", field="Idempotency-Key"
        )
    assert stream.values() == [1]


def test_a_setting_from_a_later_version_is_retryable_on_every_route(server, redis, stream):
    stream.write({"value": 1})
    key = shard_of(stream.name).stream(stream.name)
    later = redis.client.hget(key, "settings").replace(b"{", b'{"shiny":true,', 1)
    redis.client.hset(key, mapping={"settings": later, "version": "later"})
    for response in (
        stream.post({"value": 2}),
        server.http.get(stream.path),
        server.http.put(stream.path, json={}),
        server.http.post("/v1/points", json=[{"stream": stream.name, "value": 2}]),
        remote_write(server, packed(series(stream.name, [(1, 1)]))),
    ):
        assert_problem(response, 503, "newer", "shiny")
        assert "Retry-After" in response.headers
    assert redis.client.hget(key, "settings") == later


def test_one_more_held_point_is_a_small_write(stream, twin, redis):
    values = steps(0, length=90_003)
    stream.put(**GAUSSIAN, lateness="1h").send(values[3:], 3)
    for index, via in ((1, stream), (2, twin), (0, stream)):
        before = redis.client.info("stats")["total_net_input_bytes"]
        via.send(values[index : index + 1], index)
        assert redis.client.info("stats")["total_net_input_bytes"] - before < 100_000
    assert twin.put(**GAUSSIAN).values() == values
    assert redis.client.hmget(shard_of(stream.name).stream(stream.name), "held", "h1") == [None, None]


def test_held_points_that_were_released_are_not_applied_again(stream, twin):
    stream.put(lateness=0.3).write({"values": [1, 2], "times": [10, 20]})
    until(lambda: stream.get()["count"] == 2)
    twin.put(lateness="1h").write({"values": [5, 3, 6, 7, 8], "times": [40, 20, 50, 60, 70]})
    stream.write({"value": 4, "time": 30})
    assert twin.put().values() == [1, 2, 3, 4, 5, 6, 7, 8]


def test_only_a_refused_series_is_loaded_again(server, redis, name):
    def scrape(moment, bad):
        parts = [series(f"{name}_sum", [(moment, bad if n == 7 else moment)], n=str(n)) for n in range(300)]
        assert remote_write(server, packed(*parts)).status_code == 204

    scrape(1000, 1)
    redis.client.config_resetstat()
    scrape(2000, -1)
    assert redis.client.info("commandstats")["cmdstat_hmget"]["calls"] < 20
    assert [Stream(server, f'{name}_sum{{n="{n}"}}').get()["count"] for n in (6, 7, 8)] == [1, 0, 1]


def longest_wait(servers, busy):
    """The slowest of some quick writes to each server, for as long as `busy()`."""
    waits = [0.0]
    while busy():
        for server in servers:
            started = time.monotonic()
            Stream(server, "bystander").write({"value": 1})
            waits.append(time.monotonic() - started)
        time.sleep(0.05)
    return max(waits)


@pytest.mark.slow
def test_held_points_of_a_slow_model_are_applied_a_part_at_a_time(server, replica, stream):
    stream.put(model="meanvar", lateness=1).send(steps(0, length=60_000))
    counts = set()

    def busy():
        counts.add(stream.get()["count"])
        return 60_000 not in counts

    assert longest_wait([server, replica], busy) < 2
    assert len(counts) > 3


@pytest.mark.slow
def test_a_write_that_would_take_too_long_is_refused_whole_and_fits_in_parts(server, stream):
    values = steps(0, length=200_000)
    stream.put(model="linear").send(values[:10])
    with ThreadPoolExecutor(1) as pool:
        refusal = pool.submit(stream.post, {"values": values[10:], "times": times(199_990, 10)})
        assert longest_wait([server], lambda: not refusal.done()) < 2
    assert_problem(refusal.result(), 413, "in parts", stream=stream.name)
    assert stream.get()["count"] == 10
    assert stream.send(values[10:50_010], 10)["count"] == 50_010  # as much as `send` puts in a request


@pytest.mark.slow
def test_a_backfill_does_not_push_live_events_out_of_the_log(start_redis, start_server):
    redis = start_redis()
    server = start_server("--redis", redis.url)
    history = Stream(server, "history").put(**GAUSSIAN, confirm=1)
    live = Stream(
        server, next(name for n in range(999) if shard_of(name := f"live{n}") == shard_of("history"))
    )
    with server.subscribe() as subscriber:
        cursor = subscriber.cursor
    events = live.put(**GAUSSIAN).send(steps(0, 9))["events"]
    for start in range(0, 180_000, 60_000):
        history.send(steps(*[0, 50] * 10_000, length=3), start, backfill=True)
    events += live.send(steps(0), 200)["events"]
    assert history.get()["last_seq"] > 110_000
    assert redis.client.xlen(shard_of("history").log) < 51_000
    with server.subscribe(stream=live.name, cursor=cursor) as subscriber:
        seqs = [message.get("seq") for message in subscriber.take(len(events) + 1)]
    assert [seq for seq in seqs if seq] == [event["seq"] for event in events]
