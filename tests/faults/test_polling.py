"""A query's poller, among replicas that die."""

import contextlib
import time
from itertools import pairwise

from tests.integrations.promql import RangeServer, assert_whole, query_table, status_of, steady
from tests.integrations.recipes import config_flags
from tests.support.processes import crash
from tests.support.streams import Stream
from tests.support.waiting import until


def test_one_replica_polls_and_its_kill_loses_and_doubles_no_point(start_redis, start_server, tmp_path):
    def unhurried(steps):
        time.sleep(0.1)
        return steady(steps)

    redis = start_redis()
    with contextlib.closing(RangeServer({"cpu": unhurried})) as source:
        asked = source.asked["cpu"]
        # Each has a token of its own, to show which one asks.
        flags = config_flags(tmp_path, query_table("cpu", source.url, history="2h", token="${ME}"))
        replicas = {f"Bearer {me}": start_server("--redis", redis.url, *flags, env={"ME": me}) for me in "ab"}
        reader, started = start_server("--redis", redis.url), time.time()
        stream = Stream(reader, 'cpu{job="shop"}')
        for others in ([], [redis]):
            count = len(asked)
            until(lambda: len(asked) >= count + 3)  # noqa: B023
            crash(replicas[asked[-1].authorization], *others)
        ended = time.time()
        until(lambda: status_of(replicas["Bearer a"], "cpu")["last_step"] > ended)
        times = assert_whole(stream, 0.2)
    assert times[0] < started - 7199 and times[-1] > ended
    steps = [step for one in asked for step in one.steps]
    assert len(steps) - len(set(steps)) <= 2 * max(len(one.steps) for one in asked)
    turns = sum(one.authorization != next_one.authorization for one, next_one in pairwise(asked))
    assert turns <= 3
