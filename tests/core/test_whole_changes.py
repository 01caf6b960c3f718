"""`Partition.changes`, the cycle of a whole series, and its agreement with a stream."""

import json
import pickle
from dataclasses import asdict

import numpy as np
import pytest

from benchmarks.alerts.drills import DRILLS
from benchmarks.alerts.events import standing
from benchmarks.alerts.trials import trial
from streaming_core import Detector, partition
from tests.core.test_whole import noise


def told(result):
    return [(change.aspect, change.direction, change.severity, change.ends) for change in result.changes]


def drilled(name, seed=0, **settings):
    own = trial(DRILLS, name, seed)
    return partition(own.values, own.times, **own.settings | settings)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("lengths", [(20, 8, 3), (20, 8, 6), (10, 5, 5), (50, 30, 20)])
def test_a_short_history_shows_a_regression_and_its_fix(lengths, seed):
    result = partition(np.repeat([1, 1.2, 1], lengths) + 0.02 * noise(sum(lengths), seed))
    assert result.change_points == [lengths[0], lengths[0] + lengths[1]]
    assert told(result) == [("level", "up", "major", None), ("level", "down", "major", 1)]
    rise = result.changes[0]
    assert (rise.before.level, rise.after.level) == pytest.approx((1, 1.2), abs=0.03)
    assert rise.index_range == [lengths[0], lengths[0]]


def test_a_recovery_that_trails_off_ends_its_change():
    levels = np.concatenate(
        [np.full(300, 100), np.full(150, 200), np.linspace(150, 100, 50), np.full(300, 100)]
    )
    changes = partition(levels + noise(800)).changes
    assert [(change.aspect, change.ends) for change in changes] == [
        ("level", None),
        ("level", 1),
        ("trend", 1),
    ]


def test_a_return_ends_the_first_step_of_a_staircase():
    result = partition(100 + noise(400) + np.repeat([0, 20, 40, 0], 100))
    assert [change.ends for change in result.changes] == [None, None, 1]


@pytest.mark.parametrize(("sigma", "shift"), [(1, 1), (0.001, 0.1)], ids=["faint", "tiny"])
def test_a_small_real_shift_is_minor(sigma, shift):
    result = partition(100 + sigma * noise(1000) + np.repeat([0, shift], 500))
    assert told(result) == [("level", "up", "minor", None)]


def test_the_range_of_a_faint_step_holds_its_true_place():
    ranges = [
        partition(noise(400, seed) + np.repeat([0, 1.2], 200)).changes[0].index_range for seed in range(30)
    ]
    assert sum(first <= 200 <= last for first, last in ranges) >= 27
    assert np.median([last - first for first, last in ranges]) < 20


@pytest.mark.parametrize(
    ("drill", "aspect", "direction"),
    [
        ("a leak starts", "trend", "up"),
        ("a ramp turns round", "trend", "down"),
        ("a sawtooth leaks", "trend", "up"),
        ("the noise triples", "spread", "up"),
        ("a sensor sticks", "spread", "down"),
        ("three points drop to 0", "spike", "down"),
    ],
)
def test_one_happening_is_one_change_of_its_aspect(drill, aspect, direction):
    result = drilled(drill)
    assert told(result) == [(aspect, direction, "major", None)]
    assert len(result.change_points) == (aspect == "trend")


def test_a_step_on_a_slope_is_a_step_of_its_own_size():
    (change,) = partition(1000 - 0.5 * np.arange(700) + noise(700) - 40 * (np.arange(700) >= 400)).changes
    assert (change.aspect, change.index) == ("level", 400)
    assert (change.before.level, change.after.level) == pytest.approx((800, 760), abs=0.5)
    assert (change.before.slope, change.after.slope) == pytest.approx((-0.5, -0.5), abs=0.01)


def test_a_spread_too_small_to_see_is_not_major():
    result = partition(0.5 + 1e-7 * noise(1000) * np.repeat([1, 10], 500))
    assert told(result) == [("spread", "up", "minor", None)]


@pytest.mark.parametrize(
    ("drill", "cycle"), [("traffic, nothing wrong, 5 min", "weekdays"), ("a nightly job, 5 min", "daily")]
)
def test_a_cycle_is_found_and_is_no_change(drill, cycle):
    result = drilled(drill)
    assert (result.cycle.name, result.changes) == (cycle, [])


@pytest.mark.parametrize("seed", range(3))
def test_a_cycle_follows_the_clock_of_its_time_zone(seed):
    assert drilled("traffic across daylight saving, 5 min", seed).changes == []
    assert len(drilled("traffic across daylight saving, 5 min", seed, timezone=None).changes) > 2


def test_even_rounds_between_two_levels_are_a_cycle_unless_that_is_off():
    values = noise(2000) + np.repeat(np.arange(40) % 2 * 3, 50)
    assert (partition(values).cycle.points, partition(values).change_points) == (100, [])
    assert len(partition(values, season="off").change_points) == 39


def test_with_a_given_season_the_changes_are_those_that_a_stream_tells():
    rows = np.arange(1200)
    values = 100 + 30 * np.sin(2 * np.pi * rows / 100) + noise(1200) - 20 * (rows >= 830)
    result = partition(values, season=100, direction="up")  # a filter of events is not for a whole series
    (fall,) = result.changes
    assert (fall.type, fall.index, fall.direction, fall.cycle) == ("final", 830, "down", "period")
    assert (result.change_points, result.cycle.points) == ([830], 100)
    assert result.expected[500:800] == pytest.approx(values[500:800], abs=6)


def test_a_fall_is_measured_from_what_the_cycle_expected():
    result = drilled("traffic falls 30%, 5 min")
    fall, _ = result.changes
    assert told(result) == [("level", "down", "major", None), ("level", "up", "major", 1)]
    assert fall.cycle == "weekdays"
    assert fall.before.level == pytest.approx(result.expected[fall.index], rel=0.02)
    assert fall.after.level / fall.before.level == pytest.approx(0.69, abs=0.06)


@pytest.mark.parametrize(("period", "count"), [(7, 100), (24, 500), (37.3, 1000), (450, 3000)])
def test_a_period_is_found_without_times(period, count):
    rows, at = np.arange(count), int(0.7 * count)
    result = partition(5 * np.cos(2 * np.pi * rows / period) + noise(count) + 6 * (rows >= at))
    assert (result.cycle.name, result.cycle.seconds, result.change_points) == ("period", None, [at])
    assert result.cycle.points == pytest.approx(period, rel=0.02)


@pytest.mark.parametrize("count", [40, 300, 999, 1001, 1999, 2001, 20_000])
@pytest.mark.parametrize("seed", range(3))
def test_whole_and_live_agree_on_plain_steps(count, seed):
    rng = np.random.default_rng([seed, count])
    rows = [int(count * share) for share in (rng.uniform(0.3, 0.4), rng.uniform(0.65, 0.75))]
    values = noise(count, seed)
    for row in rows:
        values[row:] += rng.choice([-1, 1]) * rng.uniform(10, 30)
    live = [event for event in standing(Detector().update(values)) if event.aspect == "level"]
    whole = [change for change in partition(values).changes if change.aspect == "level"]
    assert [change.index for change in whole] == rows
    assert [(change.index, change.direction) for change in whole] == [(e.index, e.direction) for e in live]


def test_other_models_have_changes_too():
    result = partition([0, 0, 0, 9, 9, 9, 0, 0, 0], model="gaussian", sigma=1.0)
    assert told(result) == [("level", "up", "major", None), ("level", "down", "major", 1)]
    assert [(change.index, change.rarity, change.evidence) for change in result.changes] == [
        (3, None, 60.75),
        (6, None, 60.75),
    ]


@pytest.mark.parametrize("model", ["auto", "gaussian"])
def test_a_partition_is_still_plain_data(model):
    values = 5 * np.sin(np.arange(300)) + 30 * (np.arange(300) >= 200) + noise(300)
    result = partition(values, model=model)
    values[:] = 0  # the changes are told later, but not from the caller's array
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result
    assert 200 in [change.index for change in copy.changes]
    assert copy.changes == result.changes
    assert json.loads(json.dumps(asdict(result)))["change_points"] == result.change_points
