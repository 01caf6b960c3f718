"""`bayesian_blocks` beside astropy's, and `histogram`."""

import warnings

import numpy as np
import pytest
from astropy import stats

from streaming_core import InputError, bayesian_blocks, histogram
from tests.core.generators import levels


def events(rng, n):
    times = np.cumsum(rng.exponential(np.exp(levels(rng, n) / 2)))
    kind = rng.integers(3)
    if kind == 2:
        return {"t": times, "x": rng.poisson(np.exp(levels(rng, n) / 2))}
    return {"t": rng.permutation(np.repeat(times, 1 + kind * rng.poisson(0.2, n)))}


def measures(rng, n):
    sigma = rng.uniform(0.5, 2, n) if rng.random() < 0.5 else rng.uniform(0.5, 2)
    return {
        "t": np.sort(rng.uniform(0, 100, n)),
        "x": levels(rng, n) + sigma * rng.normal(size=n),
        "sigma": sigma,
    }


def regular_events(rng, n):
    return {
        "t": 0.05 * np.arange(n),
        "x": (rng.random(n) < 1 / (1 + np.exp(-levels(rng, n)))) * 1.0,
        "dt": 0.05,
    }


def astropys(**arguments):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "regular events: N/M > 1")  # of its own half-width end cells
        return stats.bayesian_blocks(**arguments)


@pytest.mark.parametrize("draw", [events, measures, regular_events])
@pytest.mark.slow
def test_edges_equal_astropys_on_ordinary_inputs(draw):
    split = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        prior = [{}, {"p0": 0.01}, {"gamma": 0.003}, {"ncp_prior": 4.5, "gamma": 0.5}][seed % 4]
        arguments = {**draw(rng, int(rng.integers(20, 150))), "fitness": draw.__name__, **prior}
        edges = bayesian_blocks(**arguments)
        np.testing.assert_allclose(edges, astropys(**arguments), rtol=1e-12, err_msg=f"seed {seed}")
        split += len(edges) > 2
    assert split > 50


class Cautious(stats.FitnessFunc):
    def fitness(self, a_k, b_k, c_k):
        return (b_k * b_k / (4 * a_k) - c_k) / 2


@pytest.mark.parametrize(
    "choice",
    [{"fitness": Cautious, "p0": 0.3}, {"fitness": Cautious(gamma=0.1)}, {"fitness": stats.PointMeasures}],
)
def test_astropys_fitness_objects_work(choice):
    arguments = {**measures(np.random.default_rng(1), 300), **choice}
    arguments["x"] += np.repeat([0, 4], 150)
    edges = bayesian_blocks(**arguments)
    assert len(edges) > 2
    np.testing.assert_allclose(edges, astropys(**arguments))


def test_sigma_follows_its_point_when_times_are_out_of_order():
    edges = bayesian_blocks([3, 2, 1, 0], [50, 0, 0, 0], [100, 1, 1, 1], "measures")
    assert edges.tolist() == [0, 3]


def test_a_nan_measure_is_skipped():
    assert bayesian_blocks([0, 1, 2, 3, 4], [0, 0, np.nan, 9, 9], 1, "measures").tolist() == [0, 2, 4]


def test_no_points_have_no_edges_and_one_has_two():
    assert bayesian_blocks([]).tolist() == []
    assert bayesian_blocks([7]).tolist() == [7, 7]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"t": [1, np.nan]}, r"t\[1\]: must be finite"),
        ({"t": [1, 2], "x": [1, -1]}, r"x\[1\]: must be a count"),
        ({"t": [1, 1], "x": [1, 1]}, "repeated"),
        ({"t": [1, 2], "x": [1, 2, 3]}, "one for each of 2 times"),
        ({"t": [1, 2], "x": [1, 2], "sigma": 0, "fitness": "measures"}, "sigma.*must be positive"),
        ({"t": [1, 2], "fitness": "measures"}, "x: is needed"),
        ({"t": [1, 2], "x": [0, 1], "fitness": "regular_events"}, "dt: "),
        ({"t": [1, 2], "fitness": "event"}, "fitness: expected events"),
        ({"t": [1, 2], "gamma": 2}, "gamma: "),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        bayesian_blocks(**arguments)


def test_a_histogram_finds_the_edges_of_a_density():
    rng = np.random.default_rng(0)
    data = np.concatenate([rng.uniform(0, 10, 2000), rng.uniform(4, 5, 2000), [np.nan]])
    counts, edges = histogram(data)
    assert edges == pytest.approx([0, 4, 5, 10], abs=0.05)
    np.testing.assert_array_equal(counts, np.histogram(data[:-1], edges)[0])
    assert (histogram(data, density=True)[0] * np.diff(edges)).sum() == pytest.approx(1)


@pytest.mark.parametrize("data", [[], [3], [3, 3, 3]])
def test_a_histogram_without_spread_has_numpys_one_bin(data):
    np.testing.assert_equal(histogram(data), np.histogram(data, 1))
