import numpy as np
import pytest

from tests.support.streams import GAUSSIAN, START, Stream, assert_problem


def test_a_counter_becomes_a_rate_across_resets_and_gaps(stream, twin):
    stream.put(counter=True)
    stream.write({"values": [100, 120, 160], "times": [0, 10, 30]})
    twin.write({"value": 30, "time": 40})
    stream.write({"values": [35, 70, 5], "times": [40, 50, 55]})
    points = stream.get("points", columns=True)
    assert (points["times"], points["values"]) == ([10, 30, 40, 50, 55], [2, 2, 3, 4, 1])


@pytest.mark.parametrize("settings", [{}, GAUSSIAN, {"model": "counts"}])
def test_a_change_of_rate_is_found_however_the_totals_are_batched(server, stream, settings):
    increases = np.random.default_rng(2).poisson(np.repeat([100, 300], 40))
    totals = np.concatenate([np.cumsum(increases[:20]), np.cumsum(increases[20:])]).tolist()
    moments = [START + 15 * index for index in range(80)]
    events = stream.put(**settings, counter=True).write({"values": totals, "times": moments})["events"]
    [detected] = [event for event in events if event["type"] == "detected"]
    assert detected["time"] == moments[40]
    assert detected["before"]["level"] == pytest.approx(100 / 15, rel=0.1)
    singly = Stream(server, f"{stream.name}.singly").put(**settings, counter=True)
    for total, moment in zip(totals, moments, strict=True):
        singly.write({"value": total, "time": moment})
    assert (singly.get("state"), singly.values()) == (stream.get("state"), stream.values())


def test_what_a_counter_refuses(stream):
    stream.put(counter=True).write({"value": 1, "time": 1})
    assert_problem(stream.post({"value": -1, "time": 2}), 422, "negative")
    assert_problem(stream.post({"values": [2, 3]}), 422, field="time")
