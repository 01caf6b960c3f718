"""`auto` on a whole series."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from benchmarks.alerts import data, places
from benchmarks.alerts.cases import WHOLE_CASES
from benchmarks.alerts.events import whole
from benchmarks.alerts.noise import NOISES
from benchmarks.alerts.trials import faults
from streaming_core import partition
from streaming_core.points import Points
from streaming_core.settings import Settings
from streaming_core.whole.engine import SeriesEngine
from streaming_core.whole.flat_or_sloped import with_slope_penalty
from tests.core import generators, reference

short_and_long = pytest.mark.parametrize("n", [300, 1500, 30_000])
needs_data = pytest.mark.skipif(not data.DATA.is_dir(), reason="there is no ../shared/data")


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


@pytest.mark.parametrize("seed", range(8))
def test_flat_or_sloped_blocks_equal_the_unpruned_recurrence(seed):
    rng = np.random.default_rng(seed)
    values, times, sigma = generators.linear(rng, 600).columns.values()
    values = values * (seed % 2) + generators.gaussian(rng, 600).columns["values"]
    flat, line = reference.gaussian(values, sigma), reference.linear(values, times, sigma)
    rules = {"penalty": 6.0, "min_size": 1 + seed % 3}
    engine = SeriesEngine(Settings(**rules), with_slope_penalty(2.0, 1))
    opt = engine.grow(Points(values[:, None], times, None, sigma[:, None])).opt
    expected = reference.recurrence(lambda n: np.maximum(flat(n), line(n) - 2.0), 600, **rules)[0]
    np.testing.assert_allclose(opt, expected[1:], atol=1e-6)


@short_and_long
@pytest.mark.parametrize("kind", NOISES)
def test_noise_is_one_block(kind, n):
    assert partition(NOISES[kind](np.random.default_rng(1), 2 * n)).change_points == []


@short_and_long
def test_a_small_step_is_found_beside_a_huge_one_and_a_spike(n):
    values = noise(n) + np.repeat([0, 1000, 1006], n // 3) + 1e6 * (np.arange(n) == 50)
    result = partition(values)
    assert result.change_points == [n // 3, 2 * n // 3]
    assert [block.level for block in result.blocks] == pytest.approx([0, 1000, 1006], abs=0.5)


@short_and_long
def test_a_ramp_is_one_sloped_block(n):
    (block,) = partition(noise(n) + np.linspace(0, 50, n), 2.0 * np.arange(n)).blocks
    assert block.parameters["slope"] == pytest.approx(25 / n, rel=0.02)
    assert (block.parameters["start_level"], block.parameters["end_level"]) == pytest.approx((0, 50), abs=0.5)


@pytest.mark.parametrize("values", [np.arange(100), 0.1 * np.arange(5000), [0.0] * 30 + [1e9] + [0.0] * 30])
def test_a_line_without_noise_is_one_block(values):
    assert partition(values).change_points == []


def test_steps_without_noise_are_all_found_in_a_long_series():
    assert partition(np.repeat([3, 4, 3, 2, 3, 4, 5, 4, 3, 0], 200)).change_points == list(
        range(200, 2000, 200)
    )


def test_frequent_steps_are_all_found():
    levels = np.repeat(np.arange(40) % 2 * 3, np.random.default_rng(0).integers(30, 80, 40))
    assert len(partition(noise(len(levels)) + levels).change_points) == 39


def test_a_change_in_one_of_two_channels_is_found():
    result = partition(np.column_stack([1000 * noise(200), noise(200, 1) + np.repeat([0, 6], 100)]))
    assert result.change_points == [100]
    assert result.blocks[1].level[1] == pytest.approx(6, abs=0.5)


@pytest.mark.parametrize("case", WHOLE_CASES)
def test_inputs_that_have_misled_detectors(case):
    assert len(faults(WHOLE_CASES, case, whole, range(10))) <= 1


@pytest.mark.parametrize("slope", [0.1, 0.6, 5])
def test_the_stairs_that_flat_blocks_make_of_a_ramp_are_no_steps(slope):
    assert [partition(noise(1000, seed) + slope * np.arange(1000)).change_points for seed in range(4)] == [
        []
    ] * 4


def test_a_sharp_step_survives_any_wander():
    walk = noise(3000).cumsum() + 15 * (np.arange(3000) >= 1234)
    (step,) = [change for change in partition(walk).changes if change.index == 1234]
    assert (step.aspect, step.direction, step.index_range) == ("level", "up", [1234, 1234])
    assert (step.before.level, step.after.level) == pytest.approx(walk[1233:1235], abs=3)


def test_a_heap_that_is_collected_at_odd_times_is_one_block():
    heap = np.concatenate(
        [100 + 2 * np.arange(own) for own in np.random.default_rng(0).integers(50, 120, 60)]
    )
    assert partition(heap + 3 * noise(len(heap))).change_points == []


@pytest.mark.parametrize(("bursts", "changes"), [(2, 4), (12, 0)])
def test_bursts_are_blocks_unless_they_keep_coming(bursts, changes):
    values = noise(4000)
    for start in np.random.default_rng(0).choice(np.arange(100, 3900, 70), bursts, replace=False):
        values[start : start + 9] += 20
    assert len(partition(values).change_points) == changes


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(120))
def test_odd_input_gives_a_sound_result(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.choice([1, 2, 3, 5, 8, 17, 41, 300]))
    z, rows = rng.normal(size=(count, rng.integers(1, 3))), np.arange(count)[:, None]
    shapes = [
        z,
        0 * z,
        z.cumsum(0),
        np.round(0.3 * z),
        rows % 4 + 0 * z,
        np.exp(5 * z),
        z * (rows > count / 2),
    ]
    values = shapes[rng.integers(len(shapes))] * rng.choice([1, 1e-300, 1e80]) + rng.choice([0, 1e9])
    clocks = [None, np.zeros(count), 1.7e9 + 3600.0 * np.arange(count), np.sort(rng.uniform(0, 1e9, count))]
    min_size, penalty = int(rng.choice([1, 2, 10])), [None, None, 0][rng.integers(3)]
    result = partition(values, clocks[rng.integers(len(clocks))], min_size=min_size, penalty=penalty)
    json.dumps([asdict(result), *map(asdict, result.changes)], allow_nan=False)
    assert all(block.end - block.start >= min(count, min_size) for block in result.blocks)
    assert [own.index for own in result.changes if own.aspect in ("level", "trend")] == result.change_points
    assert all(own.index_range[0] <= own.index <= own.index_range[1] for own in result.changes)


@needs_data
def test_round_trip_traces_are_partitioned_much_as_they_were_labelled():
    traces = data.load("latency")
    assert places.latency_f1(traces, places.whole_places(whole, traces)) >= 0.65


@needs_data
def test_turing_series_are_partitioned_much_as_their_annotators_did():
    series = data.load("turing")
    cover, f1 = places.turing_scores(series, places.whole_places(whole, series))
    assert cover >= 0.72
    assert f1 >= 0.78


@needs_data
def test_the_scores_reproduce_the_published_figures_for_no_change():
    series = data.load("turing", set_aside=True)
    scores = places.turing_scores(series, {own.name: [] for own in series})
    assert scores == pytest.approx((0.582, 0.657), abs=0.001)
