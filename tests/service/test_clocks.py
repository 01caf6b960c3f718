"""Points from a wrong clock, and streams that drop points."""

import time

import pytest

from tests.support.streams import GAUSSIAN, Stream, steps
from tests.support.waiting import until

AHEAD = 23 * 3600


def send(stream, values, first, spacing=1.0):
    return stream.write({"values": values, "times": [first + spacing * n for n in range(len(values))]})


@pytest.mark.parametrize("before", [0, 1, 50])
@pytest.mark.parametrize("way", ["alone", "twice", "in a batch"])
def test_one_point_from_the_future_does_not_blind_a_stream(server, replica, name, before, way):
    stream, values, start = Stream(server, name).put(**GAUSSIAN), steps(0, 8), time.time() - 300
    stray, early = (
        {"value": 99, "time": start + AHEAD},
        [{"value": values[n], "time": start + n} for n in range(before)],
    )
    for body in {"alone": [early, stray], "twice": [early, stray, stray], "in a batch": [[*early, stray]]}[
        way
    ]:
        stream.write(body)
    counted = replica.metric('lastchange_points_skipped_total{reason="future"}')
    reply = send(Stream(replica, name), values[before:], start + before)
    assert reply["accepted"] == 200 - before
    stream.assert_equals_detector(GAUSSIAN, values, [start + before + (n - before) for n in range(200)])
    assert stream.values() == values
    assert stream.get()["dropping"]["reason"] == "future"
    assert replica.metric('lastchange_points_skipped_total{reason="future"}') == counted + 1


def test_nor_does_it_one_that_holds_points(server, name):
    stream, now = Stream(server, name).put(lateness=0.1), time.time()
    stream.write({"value": 99, "time": now + AHEAD})
    send(stream, [1.0, 2.0], now)
    until(lambda: stream.get()["held"] == 0)
    assert send(stream, [3.0], now + 2)["accepted"] == 1


@pytest.mark.parametrize("spacing", [1, 60, 3600])
def test_a_stream_that_runs_ahead_keeps_every_point(server, name, spacing):
    stream, start = Stream(server, name), time.time() + 7200
    counts = [send(stream, [1.0], start + spacing * n)["count"] for n in range(6)]
    assert counts == [1, 2 if spacing <= 60 else 1, 3, 4, 5, 6]
    assert stream.get()["dropping"] is None


@pytest.mark.parametrize("ahead", [0, 7200])
def test_a_batch_shows_the_pace_of_the_points_that_follow_it(server, replica, name, ahead):
    last = time.time() + ahead
    send(Stream(server, name), [1.0] * 5, last - 1200, spacing=300)
    assert send(Stream(replica, name), [1.0], last + 300)["count"] == 6


def test_a_leap_that_was_borne_out_is_not_taken_for_the_pace(server, name):
    stream, ahead = Stream(server, name), time.time() + 300
    send(stream, [1.0, 2.0], ahead - 7 * 86_400)
    for value, moment in [(3.0, ahead), (4.0, ahead + 1), (99.0, ahead + AHEAD), (5.0, ahead + 2)]:
        send(stream, [value], moment)
    assert stream.values() == [1, 2, 3, 4, 5]


def test_points_that_run_ahead_may_overtake_each_other_within_their_lateness(server, name):
    stream, start = Stream(server, name).put(lateness="10m"), time.time() + 3600
    for minute in (2, 0, 1, 9, 4, 3):
        send(stream, [float(minute)], start + 60 * minute)
    stream.patch(lateness=0)
    assert stream.values() == [0, 1, 2, 3, 4, 9]


def test_a_clock_that_moves_for_good_is_followed(server, name):
    stream, now = Stream(server, name), time.time()
    send(stream, [1.0, 2.0], now - 2)
    assert send(stream, [3.0], now + 3600)["accepted"] == 1
    assert stream.get().items() >= {"count": 2, "held": 1}.items()
    send(stream, [4.0], now + 3601)
    assert stream.values() == [1, 2, 3, 4]


def test_a_doubted_point_is_applied_when_its_time_comes(server, name):
    stream, now = Stream(server, name), time.time()
    send(stream, [1.0, 2.0], now - 100)
    assert send(stream, [3.0], time.time() + 63)["count"] == 2
    until(lambda: stream.values() == [1, 2, 3])


def test_a_stream_that_drops_points_says_so(start_server):
    server = start_server()
    stream = Stream(server, "behind")
    stream.send([1.0, 2.0], 100)
    stream.send([1.0], backfill=True)
    assert (stream.get()["dropping"], server.metric("lastchange_streams_dropping")) == (None, 0)
    stream.send([1.0])
    assert stream.get()["dropping"] == {"reason": "late", "at": pytest.approx(time.time(), abs=30)}
    assert server.http.get("/v1/overview").json()["dropping"] == {"count": 1, "streams": ["behind"]}
    assert server.metric("lastchange_streams_dropping") == 1
    assert "dropping points of behind: they are older than the newest" in server.output
    server.http.delete(stream.path)
    assert server.metric("lastchange_streams_dropping") == 0
