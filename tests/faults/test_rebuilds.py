"""A rebuild that is killed, and one on a cluster."""

import contextlib
import time
from concurrent.futures import ThreadPoolExecutor

import httpx

from streaming_core import Detector
from tests.support.processes import Server
from tests.support.streams import GAUSSIAN, Stream, folded, steps, times
from tests.support.waiting import until

KEEN, DEAF = 30, 1e7


def assert_whole(stream, values):
    """Returns the penalty that it has."""
    details = stream.get()
    detector = Detector(**GAUSSIAN | {"penalty": details["settings"]["penalty"]})
    detector.update(values, times(len(values)))
    assert stream.values() == values
    assert stream.get("state")["opt"] == detector.opt.tolist()
    assert [event["index"] for event in folded(stream.events())] == details["change_points"]
    return details["settings"]["penalty"]


def test_a_killed_rebuild_leaves_one_analysis_or_the_other(start_redis, start_server):
    redis = start_redis()
    victim, other = (start_server("--redis", redis.url) for _ in range(2))
    values, sent = steps(*[0, 6] * 5, length=9000), 89_000
    stream = Stream(other, "long").put(**GAUSSIAN | {"penalty": DEAF})
    stream.send(values[:sent])
    began = time.monotonic()
    penalty = Stream(victim, "long").patch(penalty=KEEN)["settings"]["penalty"]
    seconds = time.monotonic() - began
    for share in (0.2, 0.5, 0.7, 0.9):
        with ThreadPoolExecutor(1) as pool, contextlib.suppress(httpx.TransportError):
            patch = pool.submit(Stream(victim, "long").patch, penalty=KEEN + DEAF - penalty)
            time.sleep(share * seconds)
            victim.kill()
            patch.result()
        victim.spawn()
        stream.send(values[sent : sent + 10], sent)
        penalty = assert_whole(stream, values[: (sent := sent + 10)])
        victim.wait_until_ready()


def test_a_rebuild_and_expiry_on_a_cluster(nodes, tmp_path):
    with contextlib.closing(Server(tmp_path / "server", "--redis", nodes[0].url, "--cluster")) as server:
        stream, values = Stream(server.start(), "a").put(**GAUSSIAN), steps(0, 6, 0)
        stream.send(values[150:], 150)
        stream.send(values[:150], rebuild=True)
        stream.patch(penalty=KEEN)
        assert assert_whole(stream, values) == KEEN
        server.http.post("/v1/points", json=[{"stream": f"pod.{n}", "value": 1} for n in range(50)])
        assert server.http.delete("/v1/streams?glob=pod.*").json() == {"deleted": 50}
        stream.patch(expire_after=0.5)
        until(lambda: server.http.get("/v1/streams").json()["total"] == 0)
