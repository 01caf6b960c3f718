"""The life of a change, and the settings that filter it."""

import numpy as np
import pytest

from streaming_core import Detector, Event, Side
from streaming_core.engine import Engine
from streaming_core.points import Points
from streaming_core.settings import Settings
from tests.core import reference

NOISE = np.random.default_rng(0).normal(size=1500)
UP_DOWN_UP = NOISE + np.repeat([100, 110, 90, 92, 92], 300)


def detected(values, **settings):
    return [event for event in Detector(**settings).update(values) if event.type == "detected"]


def test_an_event_describes_both_sides_in_the_users_units():
    detector = Detector("gaussian", sigma=2.0, penalty=10.0, confirm=3)
    (event,) = detector.update([5.0] * 20 + [25.0] * 3, times=1000 + 60.0 * np.arange(23))
    assert (event.type, event.change, event.direction) == ("detected", 1, "up")
    assert (event.index, event.time, event.at_index, event.at_time) == (20, 2200.0, 22, 2320.0)
    assert (event.before, event.after) == (Side(5.0, 20), Side(25.0, 3))
    assert event.evidence == pytest.approx(0.5 * (20 * 3 / 23) * (20 / 2) ** 2)


@pytest.mark.parametrize("confirm", [1, 2, 7, 150])
def test_a_change_is_told_only_after_it_has_stood_for_confirm_cells(confirm):
    detector = Detector("gaussian", penalty=5.0, confirm=confirm)
    events = [event for event in detector.update(UP_DOWN_UP) if event.type == "detected"]
    assert len(events) >= 3
    for event in events:
        for n in range(event.at_index + 2 - confirm, event.at_index + 2):
            assert event.index in reference.path(detector.lastchange, n)


def test_a_faint_change_waits_longer_than_a_plain_one():
    def wait(size):
        detector = Detector("gaussian", penalty=10.0)
        (event,) = [e for e in detector.update([0.0] * 1000 + [size] * 400) if e.type == "detected"]
        return event.at_index + 1 - np.flatnonzero(detector.lastchange)[0]

    assert wait(10.0) == 1
    assert wait(0.5) > 30


def test_more_data_moves_a_change_and_keeps_its_id():
    events = Detector("gaussian", penalty=8.0, confirm=1).update([0.0] * 50 + [2.0] * 4 + [4.5] * 12)
    assert [(e.type, e.change, e.index) for e in events] == [("detected", 1, 50), ("moved", 1, 54)]


def test_more_data_retracts_a_change():
    events = Detector("gaussian", penalty=10.0, confirm=1).update([0.0] * 50 + [5.0] + [0.0] * 5)
    assert [(e.type, e.change, e.index) for e in events] == [("detected", 1, 50), ("retracted", 1, 50)]


def test_a_plain_change_turns_final():
    events = Detector("gaussian").update(NOISE[:400] + np.repeat([0, 20], 200))
    assert [(event.type, event.index) for event in events] == [("detected", 200), ("final", 200)]


@pytest.mark.parametrize("model", ["auto", "gaussian"])
@pytest.mark.parametrize(
    ("filters", "kept"),
    [
        ({"direction": "up"}, [1, 3]),
        ({"direction": "down"}, [2]),
        ({"min_change": 5}, [1, 2]),
        ({"min_change": "15%"}, [2]),
        ({"min_change": 5, "direction": "up"}, [1]),
    ],
)
def test_filters_drop_events_and_leave_the_partition(model, filters, kept):
    plain, filtered = Detector(model), Detector(model, **filters)
    everything = plain.update(UP_DOWN_UP)
    assert filtered.update(UP_DOWN_UP) == [event for event in everything if event.change in kept]
    np.testing.assert_array_equal(filtered.opt, plain.opt)
    assert filtered.blocks == plain.blocks


def test_a_rise_never_moves_into_a_fall():
    values = np.random.default_rng(3).normal(size=3000) + np.repeat([0, 3, 0, 2, 5, 4], 500)
    events = Detector("gaussian", direction="up", false_alarm_every=100).update(values)
    assert {event.direction for event in events} == {"up"}


def test_a_change_that_grows_past_min_change_is_told_then():
    (event,) = detected([0.0] * 100 + [4.0] * 3 + [5.5] * 50, model="gaussian", penalty=20.0, min_change=5)
    assert event.after.level >= 5
    assert event.at_index > 105


def test_new_filters_do_not_dig_up_old_changes():
    engine = Engine(Settings(model="gaussian", direction="down"))
    assert engine.extend(Points(np.repeat([0.0, 2.0], 30)[:, None])).events == []
    engine = Engine.from_bytes(Settings(model="gaussian"), engine.to_bytes())
    events = engine.extend(Points(np.repeat([2.0, 9.0], 30)[:, None])).events
    assert {event.index for event in events} == {90}


def test_an_event_can_be_built_from_its_first_ten_fields():
    event = Event("detected", 1, 20, 20.0, 22, 22.0, Side(5.0, 20), Side(25.0, 3), "up", 130.0)
    assert (event.aspect, event.severity, event.rarity, event.after.slope) == ("level", "major", None, None)


def test_several_channels_report_each_level_and_the_strongest_direction():
    values = np.column_stack([np.repeat([0, 1], 50), np.repeat([50, 40], 50)])
    (event,) = detected(values, model="gaussian")
    assert (event.before.level, event.after.level, event.direction) == ([0, 50], [1, 40], "down")


def test_min_change_is_met_by_any_channel():
    values = np.column_stack([np.repeat([100, 101], 50), np.repeat([100, 200], 50)])
    sigma = [[0.001, 10]]  # so the small change is the plainer one
    assert Detector("gaussian", min_change=20).update(values, sigma=sigma)[0].index == 50
    assert Detector("gaussian", min_change=120).update(values, sigma=sigma) == []
