import shutil
import signal
import time

import pytest

from service.store.keys import shard_of
from tests.support.processes import free_port
from tests.support.streams import GAUSSIAN, Stream, assert_problem, steps, times, without
from tests.support.waiting import until

VALUES = steps(0, 9, 0)


@pytest.fixture
def stream(server, name):
    """With the first third of VALUES."""
    stream = Stream(server, name).put(**GAUSSIAN)
    stream.send(VALUES[:100])
    return stream


def assert_refused_for_now(stream, *mentions):
    response = stream.post({"values": VALUES[100:], "times": times(200, 100)}, key="rest")
    assert_problem(response, 503, *mentions)
    assert response.headers["retry-after"] == "1"
    assert response.elapsed.total_seconds() < 10


def assert_recovers(stream):
    until(lambda: stream.post({"values": VALUES[100:], "times": times(200, 100)}, key="rest").is_success)
    return stream.assert_equals_detector(GAUSSIAN, VALUES, times(300))


def test_redis_down(server, redis, stream):
    with server.subscribe(stream=stream.name) as subscriber:
        redis.kill()
        assert_refused_for_now(stream)
        assert_problem(server.http.get(stream.path), 503)
        assert [server.http.get(probe).status_code for probe in ("/healthz", "/readyz")] == [200, 503]
        redis.start()
        events = assert_recovers(stream)
        assert without(subscriber.take(len(events)), "cursor") == without(events, "cursor")
    assert server.http.get("/readyz").status_code == 200


def test_redis_frozen(redis, stream):
    redis.process.send_signal(signal.SIGSTOP)
    try:
        assert_refused_for_now(stream)
    finally:
        redis.process.send_signal(signal.SIGCONT)
    assert_recovers(stream)


def test_redis_down_at_the_start(start_redis, start_server):
    redis = start_redis()
    redis.kill()
    server = start_server("--redis", redis.url)
    assert server.http.get("/readyz").status_code == 503
    redis.start()
    with server.subscribe() as subscriber:
        Stream(server, "first").send(VALUES)
        assert subscriber.next()["type"] == "detected"


def test_redis_full(server, redis, stream):
    spare = Stream(server, f"{stream.name}.spare").put()
    redis.client.config_set("maxmemory", 1)
    assert_refused_for_now(stream, "full")
    assert server.http.get("/readyz").status_code == 200
    assert stream.values() == VALUES[:100]
    assert server.http.delete(spare.path).status_code == 204
    redis.client.config_set("maxmemory", 0)
    assert_recovers(stream)


def test_redis_read_only(server, redis, stream):
    redis.client.replicaof("127.0.0.1", free_port())
    assert_refused_for_now(stream, "read-only")
    assert_problem(server.http.get("/readyz"), 503, "read-only")
    assert stream.values() == VALUES[:100]
    redis.client.replicaof("no", "one")
    assert_recovers(stream)


def test_scripts_flushed(redis, stream):
    redis.client.script_flush()
    stream.send(VALUES[100:], 100)
    stream.assert_equals_detector(GAUSSIAN, VALUES, times(300))


def test_a_commit_whose_reply_is_lost(start_server, proxy, stream):
    cut_off = Stream(start_server("--redis", proxy.url), stream.name)
    # Another replica writes in between, so the stream's version no longer shows that the commit ran.
    proxy.replies_to_lose, proxy.meanwhile = 1, lambda: stream.write({"value": 2})
    reply = cut_off.write({"values": VALUES[100:200]})
    assert (proxy.replies_to_lose, reply["count"]) == (0, 200)
    assert reply["events"] == stream.events() != []
    assert stream.values() == [*VALUES[:200], 2]

    proxy.replies_to_lose, proxy.meanwhile = 2, lambda: None
    assert_problem(cut_off.post({"value": 3}, key="again"), 503)
    assert cut_off.write({"value": 3}, key="again")["count"] == 202
    assert stream.values()[200:] == [2, 3]


@pytest.mark.parametrize("field", ["head", "engine", "settings", None])
def test_a_corrupt_stream_reports_it_and_the_others_go_on(server, redis, stream, field):
    key, shard = shard_of(stream.name).stream(stream.name), shard_of(stream.name)
    if field is None:
        redis.client.set(key, "not a hash")
    else:
        damaged = bytearray(redis.client.hget(key, field))
        damaged[len(damaged) // 2] ^= 0xFF
        redis.client.hset(key, mapping={field: bytes(damaged), "version": "other"})
    redis.client.zadd(shard.timers, {stream.name: 1})
    assert_problem(stream.post({"value": 1}), 500, "corrupt", stream=stream.name)
    assert_problem(server.http.get(stream.path), 500, "corrupt")
    rows = [{"stream": name, "value": 1} for name in (stream.name, f"{stream.name}.sound")]
    reply = server.http.post("/v1/points", json=rows).json()
    assert (reply["accepted"], [error["stream"] for error in reply["errors"]]) == (1, [stream.name])
    until(lambda: redis.client.zscore(shard.timers, stream.name) > time.time())
    assert server.http.delete(stream.path).status_code == 204
    assert stream.write({"value": 1})["count"] == 1


def test_held_points_and_timers_survive_kill_9(server, redis, name):
    stream = Stream(server, name).put(**GAUSSIAN, lateness="1h")
    stream.send(VALUES[100:], 100)
    for process in (server, redis):
        process.kill()
    redis.start()
    server.start()
    stream.send(VALUES[:100])
    stream.put(**GAUSSIAN, lateness=0.5)
    until(lambda: stream.get()["count"] == 300)
    stream.assert_equals_detector(GAUSSIAN, VALUES, times(300))


def test_a_restored_backup_gives_a_gap_and_no_stale_state(server, redis, stream):
    data, backup = redis.folder / "appendonlydir", redis.folder / "backup"
    shutil.copytree(data, backup)
    with server.subscribe(stream=stream.name) as subscriber:
        subscriber.take(len(stream.send(steps(50, 0), 100)["events"]))
        lost = subscriber.cursor
        redis.kill()
        shutil.rmtree(data)
        backup.rename(data)
        redis.start()
        events = assert_recovers(stream)
        assert subscriber.next()["type"] == "gap"
        assert without(subscriber.take(len(events)), "cursor") == without(events, "cursor")
    with server.subscribe(stream=stream.name, cursor=lost) as subscriber:
        assert subscriber.next()["type"] == "gap"
        assert without(subscriber.take(len(events)), "cursor") == without(events, "cursor")


def test_an_emptied_redis_gives_a_gap(server, redis, stream):
    with server.subscribe(stream=stream.name) as subscriber:
        redis.client.flushall()
        assert subscriber.next()["type"] == "gap"
        assert stream.send(VALUES)["count"] == 300
        while (message := subscriber.next())["type"] == "gap":
            pass
        assert message["seq"] == 1
