"""A fleet's remote write, whose streams share sheets, through kills, a cluster's moves and an upgrade."""

import contextlib
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import orjson
from redis.crc import key_slot

from service.store.keys import META, SHARDS
from tests.faults.test_cluster import move_slot
from tests.integrations.peers import packed, remote_write, series
from tests.support.released import ReleasedServer
from tests.support.streams import GAUSSIAN, START, Stream, assert_problem, steps, times
from tests.support.waiting import until

SERIES, MOST_SCRAPES = 160, 1500
VALUES = [steps(*[0, 9] * 8, seed=seed) for seed in range(SERIES)]


def scrape(index, numbers=range(SERIES)):
    return packed(*(series(f"fleet{n}", [(1000 * (START + index), VALUES[n][index])]) for n in numbers))


class Sender:
    """Like Prometheus, it sends each batch until a server takes it. Two queues split the series."""

    def __init__(self, servers):
        self.servers, self.sent, self._stop = servers, [0, 0], threading.Event()

    def __enter__(self):
        self._pool = ThreadPoolExecutor(2)
        for number in range(SERIES):
            Stream(self.servers[0], f"fleet{number}").put(**GAUSSIAN)
        self._queues = [self._pool.submit(self._send, queue) for queue in (0, 1)]
        return self

    def __exit__(self, *error):
        self._stop.set()
        self._pool.shutdown()

    def wait_for(self, scrapes):
        goal = min(self.sent) + scrapes
        until(lambda: min(self.sent) >= goal or any(queue.done() for queue in self._queues))

    def assert_each_applied_once(self):
        self._stop.set()
        for queue in self._queues:
            queue.result()
        listed = self.servers[-1].http.get("/v1/streams").json()["streams"]
        assert {one["last_time"] for one in listed} == {START + count - 1 for count in self.sent}
        for number in range(0, SERIES, 5):
            count, stream = self.sent[number % 2], Stream(self.servers[-1], f"fleet{number}")
            assert stream.assert_equals_detector(GAUSSIAN, VALUES[number][:count], times(count))

    def _send(self, queue):
        chance = random.Random(queue)
        while not self._stop.wait(0.01) and self.sent[queue] < MOST_SCRAPES:
            # The first has all the series, so that each sheet has some of both queues.
            body = scrape(self.sent[queue], range(queue, SERIES, 2) if self.sent[queue] else range(SERIES))
            until(lambda: self._is_taken(chance.choice(self.servers), body), 90)  # noqa: B023
            self.sent[queue] += 1

    def _is_taken(self, server, body):
        with contextlib.suppress(httpx.TransportError):
            if (status := remote_write(server, body).status_code) != 503:
                assert status == 204
                return True
        time.sleep(0.05)
        return False


def test_kills_lose_and_repeat_no_sample(start_redis, start_server):
    redis = start_redis()
    first, second = (start_server("--redis", redis.url) for _ in range(2))
    with Sender([first, second]) as sender:
        for victim in (first, redis, redis):
            sender.wait_for(35)
            victim.kill()
            victim.start()
        sender.wait_for(35)
        sender.assert_each_applied_once()
    assert "Traceback" not in first.output + second.output


def test_on_a_cluster_a_slot_moves_and_then_the_format_moves_on(nodes, start_server):
    servers = [start_server("--redis", nodes[0].url, "--cluster") for _ in range(2)]
    with Sender(servers) as sender:
        sender.wait_for(20)
        move_slot(nodes, key_slot(SHARDS[3].log))
        sender.wait_for(100)
        sender.assert_each_applied_once()

    for node in nodes[:3]:  # as a later version would, before it changes META
        for key in node.client.keys("lastchange:{*}:meta"):
            node.client.set(key, orjson.dumps({"format": 3}))
    stream = Stream(servers[0], "fleet0")
    before = stream.get()
    for response in (
        stream.post({"value": 1}),
        stream.http.delete(stream.path),
        Stream(servers[1], "new").post({"value": 1}),
    ):
        assert_problem(response, 503, "newer")
    assert stream.get() == before


def test_a_released_replica_that_is_left_running_damages_and_drops_nothing(
    start_redis, start_server, start_process
):
    redis = start_redis()
    old = start_process(ReleasedServer, "--redis", redis.url)
    Stream(old, "fleet0").put(**GAUSSIAN)
    for index in range(3):
        assert remote_write(old, scrape(index, [0])).status_code == 204
    new = start_server("--redis", redis.url)
    assert orjson.loads(redis.client.get(META))["format"] == 2
    assert old.http.get("/readyz").status_code == remote_write(old, scrape(3, [0])).status_code == 503

    Stream(old, "fleet0").send(VALUES[0][3:5], 3)  # it is still of format 1
    Stream(new, "fleet0").send(VALUES[0][5:150], 5)
    assert Stream(old, "fleet0").post({"value": 1, "time": START + 150}).status_code == 500
    Stream(new, "fleet0").send(VALUES[0][150:200], 150)
    assert Stream(new, "fleet0").values() == VALUES[0][:200]
    assert Stream(new, "fleet0").get()["change_points"] == [100]
