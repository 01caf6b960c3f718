"""Trying other settings on a stream's own history."""

import numpy as np
import pytest

from tests.support.streams import GAUSSIAN, START, Stream, assert_problem, steps, times

VALUES = steps(0, 4, 30, 0)
HISTORIES = {
    "default": ({}, {"min_change": 10}, {"values": VALUES}),
    "another model": ({}, GAUSSIAN, {"values": VALUES}),
    "season": ({}, {"season": 4}, {"values": (np.array(VALUES) + [0, 50, 90, 20] * 100).tolist()}),
    "channels": (GAUSSIAN, {"sigma": 3}, {"values": [[value, 1] for value in VALUES]}),
    "counter": (
        {"counter": True},
        {"direction": "up"},
        {"values": np.cumsum([3] * 200 + [40] * 200).tolist()},
    ),
}


def preview(stream, settings):
    return stream.http.post(f"{stream.path}/preview", json=settings)


@pytest.mark.parametrize(("own", "tried", "body"), HISTORIES.values(), ids=HISTORIES)
def test_it_gives_what_a_stream_with_those_settings_told_and_stores_nothing(server, name, own, tried, body):
    stream, twin = Stream(server, name).put(**own), Stream(server, f"{name} twin").put(**own | tried)
    for each in (stream, twin):
        each.write({"times": times(400), **body})
    before = stream.get(), stream.events()
    reply = preview(stream, tried).raise_for_status().json()
    assert reply["events"]
    assert reply["events"] == [{name: event[name] for name in reply["events"][0]} for event in twin.events()]
    kept = twin.get("points", columns=True, expected=True)
    assert (reply["times"], reply["values"]) == (kept["times"], kept["values"])
    replayed, stored = (np.array(each["expected"] or np.nan, float) for each in (reply, kept))
    np.testing.assert_allclose(replayed, stored, rtol=1e-3)  # it is stored with few digits
    assert (stream.get(), stream.events()) == before


def test_it_replays_what_retention_has_kept(stream):
    stream.put(retention=1000).send(steps(0, length=20_000))
    reply, first = preview(stream, {}).json(), stream.get()["first"]
    assert (reply["times"][0], len(reply["times"]), reply["retained"]) == (
        START + first,
        *[20_000 - first] * 2,
    )


def test_a_stream_with_no_points_tells_nothing(stream):
    reply = preview(stream.put(), {}).json()
    assert reply["times"] == reply["events"] == []


@pytest.mark.parametrize(
    ("settings", "cause"),
    [([], "object"), ({"sigmaa": 1}, "sigmaa"), ({"sigma": 2}, "auto"), ({"model": "counts"}, "negative")],
)
def test_what_cannot_be_tried_is_refused(stream, settings, cause):
    stream.send([1, -2, 3])
    assert_problem(preview(stream, settings), 422, cause)


def test_a_missing_stream(stream):
    assert_problem(preview(stream, {}), 404, stream=stream.name)
