"""`auto` on a whole series."""

import numpy as np
import pytest

from benchmarks.alerts import data, places
from benchmarks.alerts.events import whole
from benchmarks.alerts.noise import NOISES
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
