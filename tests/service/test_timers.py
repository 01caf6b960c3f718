"""Lateness and silence. Both replicas run timers throughout."""

import time

from tests.support.streams import GAUSSIAN, START, steps, times
from tests.support.waiting import until


def test_held_points_are_applied_in_order_once_they_have_waited(stream, twin):
    values = steps(0, 9)
    stream.put(**GAUSSIAN, lateness="1h")
    for via, start in ((stream, 150), (twin, 0), (stream, 100), (twin, 50)):
        assert via.send(values[start : start + 50], start)["accepted"] == 50
    assert twin.send(values[:50])["skipped"]["duplicate"] == 50
    assert (stream.get()["count"], stream.get()["held"]) == (0, 200)
    stream.put(**GAUSSIAN, lateness=1)
    until(lambda: stream.get()["held"] == 0)
    stream.assert_equals_detector(GAUSSIAN, values, times(200))
    assert stream.write({"value": 0, "time": START})["skipped"]["late"] == 1


def test_a_point_is_held_for_the_whole_lateness(stream):
    stream.put(lateness=0.5)
    sent = time.time()
    assert stream.write({"value": 1})["count"] == 0
    until(lambda: stream.get()["count"] == 1)
    assert time.time() >= sent + 0.5


def test_ending_lateness_releases_at_once(stream):
    stream.put(lateness="1d").send([1.0, 2.0])
    assert stream.put().values() == [1, 2]


def test_one_silent_and_one_resumed(server, stream, twin):
    stream.write({"value": 1})
    with server.subscribe(stream=stream.name) as subscriber:
        stream.put(silence_after=0.3)
        silent = subscriber.next()
        assert (silent["type"], silent["seq"], silent["change"]) == ("silent", 1, None)
        assert silent["at_time"] >= silent["time"] + 0.3
        assert stream.write({"value": None})["events"] == []
        assert twin.put(silence_after="1h").get()["silent"]
        assert [event["type"] for event in twin.write({"value": 2})["events"]] == ["resumed"]
        stream.write({"value": 3})
        assert subscriber.next()["type"] == "resumed"
    assert [event["type"] for event in stream.events()] == ["silent", "resumed"]


def test_many_streams_each_go_silent_once(server, replica, name):
    names = [f"{name}.{number}" for number in range(40)]
    with replica.subscribe(stream=f"{name}*") as subscriber:
        for each in names:
            server.http.put(f"/v1/streams/{each}", json={"silence_after": 0.2})
        assert sorted(event["stream"] for event in subscriber.take(40)) == sorted(names)
    assert {server.http.get(f"/v1/streams/{each}").json()["last_seq"] for each in names} == {1}
