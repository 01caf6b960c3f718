"""Slow subscribers, overload, big requests, and stopping in the middle of it all."""

import contextlib
import json
import select
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from websockets.exceptions import ConnectionClosed

from tests.support.streams import GAUSSIAN, Stream, assert_problem, steps
from tests.support.waiting import until


def test_a_slow_subscriber_is_closed_holds_up_no_one_and_resumes(server, name):
    stream = Stream(server, name + "-" * 450).put(**GAUSSIAN)
    with server.connect(f"stream={name}*", max_queue=1, ping_interval=None) as slow:
        with server.subscribe(stream=f"{name}*") as quick:
            count = len(stream.send(steps(*[0, 50] * 5000, length=8))["events"])
            assert [event["seq"] for event in quick.take(count)] == list(range(1, count + 1))
        until(lambda: server.metric("lastchange_slow_subscribers_total") == 1)
        received = []
        with pytest.raises(ConnectionClosed) as closed:
            while True:
                received.append(json.loads(slow.recv(60)))
    assert closed.value.rcvd.code == 1013
    with server.subscribe(stream=f"{name}*", cursor=received[-1]["cursor"]) as resumed:
        received = received[1:] + resumed.take(count + 1 - len(received))
    assert [event["seq"] for event in received] == list(range(1, count + 1))


def begin_upload(server, name, length):
    connection = socket.create_connection(("127.0.0.1", server.port), timeout=60)
    head = f"POST /v1/streams/{name}/points HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n"
    connection.sendall(f"{head}Expect: 100-continue\r\n\r\n".encode())
    assert connection.recv(100).startswith(b"HTTP/1.1 100")
    return connection


def test_overload_is_503_and_passes(server, name):
    stream, size = Stream(server, name), 15 * 2**20
    with contextlib.ExitStack() as stack:
        uploads = [stack.enter_context(begin_upload(server, name, size + 1)) for _ in range(9)]
        for upload in uploads:
            upload.sendall(b" " * size)
        [refused], _, _ = select.select(uploads, [], [], 60)
        reply = refused.recv(1000)
        assert reply.startswith(b"HTTP/1.1 503") and b"retry-after: 1" in reply
    until(lambda: stream.post({"value": 1}).is_success)


@pytest.mark.parametrize("path", ["/v1/partition?model=meanvar", "/v1/streams/big/points"])
def test_small_requests_are_answered_while_a_big_one_is_at_work(server, name, path):
    body = json.dumps({"values": steps(*[0, 5] * 15, length=5000)})
    Stream(server, "big").put(model="meanvar")  # seconds of work
    small, waits = Stream(server, name), []
    with ThreadPoolExecutor(1) as pool:
        big = pool.submit(server.http.post, path, content=body)
        while not big.done():
            waits.append(small.post({"value": 1}).raise_for_status().elapsed)
            time.sleep(0.01)
    assert big.result().status_code == 200
    assert max(waits) < big.result().elapsed / 2


def test_a_partition_that_would_take_too_long_is_refused(server):
    body = {"values": steps(0, length=300_000), "model": "gaussian_marginal", "sigma": 1}
    assert_problem(server.http.post("/v1/partition", json=body), 422)


@pytest.mark.parametrize("workers", ["1", "2"])
def test_sigterm_drains(start_server, workers):
    server, body = start_server("--workers", workers), b'{"value": 7}'
    with server.subscribe() as subscriber, begin_upload(server, "draining", len(body)) as upload:
        server.process.send_signal(signal.SIGTERM)
        with pytest.raises(ConnectionClosed) as closed:
            subscriber.next()
        assert closed.value.rcvd.code == 1012
        upload.sendall(body)
        assert upload.recv(1000).startswith(b"HTTP/1.1 200")
    assert server.process.wait(60) == 0
    assert Stream(server.start(), "draining").values() == [7]
    assert "Traceback" not in server.output
