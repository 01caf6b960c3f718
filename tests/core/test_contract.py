"""What every model must do."""

from itertools import pairwise

import numpy as np
import pytest

from streaming_core import Detector, partition
from streaming_core.models import MODELS
from tests.core import reference
from tests.core.generators import GENERATORS, auto_fitness

every_model = pytest.mark.parametrize("name", GENERATORS)
# `auto` has a form of its own for a whole series, and keeps quiet about a drift.
every_stated_model = pytest.mark.parametrize("name", [name for name in GENERATORS if name != "auto"])


def drawn(name, seed, n):
    rng = np.random.default_rng([seed, n])
    series = GENERATORS[name](rng, n)
    rules = {
        "penalty": series.penalty or rng.choice([0.0, 0.5, 2.0] if n <= 12 else [2.0, 6.0, 14.0]),
        "min_size": series.least_size + int(rng.choice([0, 0, 0, 1, 4, 40 if n > 12 else 2])),
    }
    if name == "auto":  # which learns from its own partition, so its cells depend on the rules
        series.fitness = auto_fitness(series.columns["values"], **series.settings, **rules)
    return rng, series, rules


def test_the_contract_covers_the_table_of_models():
    assert set(MODELS) <= {*GENERATORS}


@every_model
def test_optimum_equals_enumeration_at_every_prefix(name):
    for seed in range(6):
        _, series, rules = drawn(name, seed, 12 - seed)
        detector = Detector(**series.settings, **rules)
        detector.update(**series.columns)
        best = [reference.enumerated(series.fitness, n, **rules) for n in range(1, series.cells + 1)]
        np.testing.assert_allclose(detector.opt[1:], best, rtol=1e-9, atol=1e-7)


@every_model
@pytest.mark.parametrize(("seed", "n"), [(0, 2000), *((seed, 300) for seed in range(1, 8))])
def test_arrays_equal_the_unpruned_recurrence(name, seed, n):
    _, series, rules = drawn(name, seed, n // 3 if name == "exponential" else n)  # its reference is slow
    detector = Detector(**series.settings, **rules)
    detector.update(**series.columns)
    opt, lastchange, lead = reference.recurrence(series.fitness, series.cells, **rules)
    np.testing.assert_allclose(detector.opt, opt, rtol=1e-9, atol=1e-6)
    clear = lead > 1e-6
    np.testing.assert_array_equal(detector.lastchange[clear], lastchange[clear])
    assert detector.exact
    assert [block.start for block in detector.blocks] == [
        0,
        *reference.path(detector.lastchange, series.cells),
    ]
    assert [block.end for block in detector.blocks] == [*detector.change_points, series.cells]


@every_model
@pytest.mark.parametrize("seed", range(4))
def test_batching_and_reloading_change_no_bit(name, seed):
    rng, series, rules = drawn(name, seed, 400)
    whole = Detector(**series.settings, **rules)
    expected = whole.update(**series.columns)
    own = None if isinstance(series.settings["model"], str) else series.settings["model"]

    pieces, events = Detector(**series.settings, **rules), []
    cuts = np.flatnonzero(rng.random(series.points) < [1, 0.3, 0.05, 0.01][seed])
    for start, end in pairwise([0, *cuts, series.points]):
        rows = series.rows(start, end)
        if end - start == 1 and rows.get("values", rows.get("times")).ndim == 1:
            rows = {column: float(given[0]) for column, given in rows.items()}
        events += pieces.update(**rows)
        if rng.random() < 0.3:
            pieces = Detector.from_bytes(pieces.to_bytes(), own)

    assert events == expected
    assert pieces.blocks == whole.blocks
    assert pieces.opt.tobytes() == whole.opt.tobytes()
    assert pieces.lastchange.tobytes() == whole.lastchange.tobytes()


@every_stated_model
def test_a_whole_series_gives_the_streams_partition(name):
    _, series, rules = drawn(name, 9, 500)
    columns = series.columns
    detector = Detector(**series.settings, **rules)
    detector.update(**columns)
    if "values" not in columns:
        detector.update(times=columns["times"][-1] + 1)  # closes the last cell, as the series' end does
    result = partition(**columns, **series.settings, **rules)
    assert (result.blocks, result.fitness) == (detector.blocks, detector.opt[-1])
    assert result.change_points == detector.change_points


@every_stated_model
@pytest.mark.parametrize("seed", range(3))
def test_events_fold_to_the_best_partition_and_final_is_for_ever(name, seed):
    _, series, rules = drawn(name, seed, 500)
    detector = Detector(**series.settings, **rules, confirm=1)
    events = detector.update(**series.columns)
    standing, final = {}, set()
    for n in range(1, series.cells + 1):
        while events and events[0].at_index < n:
            event = events.pop(0)
            assert (event.change in standing) == (event.type != "detected")
            assert event.change not in final
            standing[event.change] = event.index
            if event.type == "retracted":
                del standing[event.change]
            if event.type == "final":
                final.add(event.change)
        assert sorted(standing.values()) == reference.path(detector.lastchange, n)
