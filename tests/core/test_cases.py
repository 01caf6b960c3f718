"""Inputs that trip other tools."""

import numpy as np
import pytest

from streaming_core import Detector, InputError, bayesian_blocks, partition
from streaming_core.engine import Engine
from streaming_core.models import MODELS
from streaming_core.points import gather
from streaming_core.settings import Settings

NOISE = np.random.default_rng(0).normal(size=3000)
STEP = NOISE[:40] + 5 * (np.arange(40) >= 20)
VALUE_MODELS = [name for name in MODELS if name not in ("events", "exponential")]


def changes(values, times=None, per_point=(), **settings):
    """The change points of the whole series, which the stream must share."""
    detector = Detector(**settings)
    detector.update(values, times, **dict(per_point))
    assert detector.change_points == partition(values, times, **dict(per_point), **settings).change_points
    return detector.change_points


def test_a_beaten_candidate_lives_until_its_rival_is_long_enough():
    assert changes([0, 1, 0, 0, 1], model="gaussian", sigma=1, min_size=2, penalty=0.05) == []


@pytest.mark.parametrize("model", ["gaussian", "auto"])
def test_an_outlier_at_the_start_does_not_shorten_the_first_block(model):
    values = np.append(50, NOISE[:39])
    detector = Detector(model, min_size=5)
    detector.update(values)
    for blocks in (detector.blocks, partition(values, model=model, min_size=5).blocks):
        assert min(block.end - block.start for block in blocks) >= 5


@pytest.mark.parametrize(("points", "min_size"), [(9, 5), (6, 10)])
def test_too_few_points_for_two_blocks_make_one(points, min_size):
    blocks = partition(100.0 * np.arange(points), model="gaussian", min_size=min_size).blocks
    assert [(block.start, block.end) for block in blocks] == [(0, points)]


@pytest.mark.parametrize("model", ["auto", "gaussian", "counts", "linear", "gaussian_marginal"])
def test_a_clean_step_is_found_exactly(model):
    assert changes([10] * 22 + [50] * 18, model=model) == [22]


@pytest.mark.parametrize("model", ["auto", "gaussian", "meanvar", "linear", "gaussian_marginal"])
def test_an_offset_changes_nothing(model):
    assert changes(STEP + 1e9, model=model) == changes(STEP, model=model) == [20]


def test_an_offset_does_not_move_astropys_edges():
    assert bayesian_blocks(np.arange(40), STEP + 1e9, 1.0, "measures").tolist() == [0, 19.5, 39]


@pytest.mark.parametrize("model", ["auto", "gaussian"])
def test_a_nan_is_skipped_and_counted(model):
    holed = np.insert(STEP, 7, np.nan)
    with_hole, without = Detector(model), Detector(model)
    assert with_hole.update(holed) == without.update(STEP)
    assert with_hole.skipped == {"missing": 1, "late": 0}
    np.testing.assert_array_equal(with_hole.opt, without.opt)
    result = partition(holed, model=model)
    assert (result.missing, result.blocks) == (1, partition(STEP, model=model).blocks)


@pytest.mark.parametrize(
    ("model", "given", "message"),
    [
        ("gaussian", {"values": [1, 2], "sigma": [1, 0]}, r"sigma\[1\]: must be positive"),
        ("counts", {"values": [3, -1]}, r"values\[1\]: a count cannot be negative"),
        ("counts", {"values": -1}, "a count cannot be negative"),
        ("binary", {"values": 2}, "cannot exceed trials"),
        ("auto", {"values": [1, np.inf]}, r"values\[1\]: must be finite"),
        ("auto", {"values": -np.inf}, "must be finite"),
        ("auto", {"values": [1, 2], "times": [1, np.nan]}, r"times\[1\]: must be finite"),
        ("auto", {"values": [1, "2"]}, r"values\[1\]: expected a number, got '2'"),
        ("auto", {"values": [[1, 2]]}, "expected 1 a point, as before, got 2"),
        ("auto", {"values": [1, 2], "times": [1]}, "got 1 times for 2 values"),
        ("auto", {"values": [1], "times": [9]}, "give all or none"),
        ("auto", {"values": [1], "exposure": [9]}, "the auto model does not use it"),
    ],
)
def test_bad_points_are_named_and_change_nothing(model, given, message):
    detector = Detector(model)
    detector.update([1, 0, 1])
    before = detector.to_bytes()
    with pytest.raises(InputError, match=message):
        detector.update(**given)
    assert detector.to_bytes() == before


def test_impossible_settings_are_named():
    with pytest.raises(InputError, match="sigma: must be positive"):
        Detector("gaussian", sigma=0)
    with pytest.raises(InputError, match="p0: must be a probability"):
        bayesian_blocks([1, 2, 3], p0=5)


def most_candidates(model, values, times=None):
    settings, most = Settings(model=model), 0
    engine, points = Engine(settings), gather(settings, values, times)[0]
    for start in range(0, len(points), 100):
        engine.extend(points.take(slice(start, start + 100)))
        most = max(most, engine.candidates)
    return most, engine


@pytest.mark.parametrize("model", VALUE_MODELS)
def test_equal_values_make_no_change_at_bounded_cost(model):
    most, engine = most_candidates(model, np.full(3000, 1.0))
    assert len(engine.open_blocks()) == 1
    assert most <= (1002 if "marginal" in model else 100)
    assert partition(np.full(500, 1.0), model=model).change_points == []


@pytest.mark.parametrize("model", ["auto", "gaussian", "counts"])
@pytest.mark.parametrize(
    "tail", [np.full(100_000, 10.5), np.tile(10 + NOISE[:100], 1000)], ids=["stuck", "repeating"]
)
def test_a_stuck_or_repeating_metric_stays_cheap(model, tail):
    most, engine = most_candidates(model, np.append(10 + NOISE[100:200], tail))
    assert most < 150
    assert engine.exact


def test_meanvar_is_finite_on_equal_values():
    detector = Detector("meanvar")
    detector.update([0, 0, 4, 5])
    assert np.isfinite(detector.opt).all()


def test_one_large_count_is_a_block():
    assert changes([0, 1, 0, 1, 0, 99, 0, 1, 0, 1, 0], model="counts") == [5, 6]


def test_equal_bins_are_one_block():
    assert changes([100] * 20, np.arange(20), model="counts") == []


def test_three_points_far_apart_are_three_blocks():
    assert changes([0, 100, 200], model="gaussian", sigma=1) == [1, 2]
    assert bayesian_blocks([0, 1, 2], [0, 100, 200], 1, "measures").tolist() == [0, 0.5, 1.5, 2]


def test_integer_and_float_counts_agree():
    counts = np.random.default_rng(1).poisson([3] * 50 + [9] * 50)
    assert partition(counts, model="counts") == partition(counts.astype(float), model="counts")


@pytest.mark.parametrize("kind", [np.int64, "datetime64[ns]"])
def test_nanosecond_times_stay_distinct(kind):
    times = (1_700_000_000_000_000_000 + np.arange(100)).astype(kind)
    assert [(b.start, b.end) for b in partition(times=times, model="events").blocks] == [(0, 100)]
    assert partition(np.arange(100) >= 30, times[::-1], model="binary").change_points == [70]
    assert len(bayesian_blocks(times, np.zeros(100), fitness="measures")) == 2


@pytest.mark.parametrize("model", MODELS)
def test_no_points_make_no_block_and_one_makes_one(model):
    assert partition([], model=model).blocks == Detector(model).blocks == []
    assert [(block.start, block.end) for block in partition([1.0], model=model).blocks] == [(0, 1)]


def test_a_short_last_bin_is_no_change():
    assert changes([300] * 10 + [100], per_point={"exposure": [3] * 10 + [1]}, model="counts") == []


def test_three_levels_raise_two_alerts():
    events = Detector().update(NOISE + np.repeat([0, 5, 2], 1000))
    assert [event.index for event in events if event.type == "detected"] == pytest.approx([1000, 2000], abs=2)


@pytest.mark.parametrize("model", ["auto", "gaussian", "counts"])
@pytest.mark.parametrize("wild", [1e9, 1e18, 9e99])
def test_one_wild_value_does_not_blind_the_stream(model, wild):
    values = 100 + NOISE[:900] + 50 * (np.arange(900) >= 600)
    values[300] = wild
    assert changes(values, model=model) == ([600] if model == "auto" else [300, 301, 600])


def test_huge_counts_lose_no_precision():
    counts = np.random.default_rng(2).poisson(np.repeat([1e15, 1e15 + 1e8], 5000))
    assert changes(counts, model="counts") == pytest.approx([5000], abs=2)


def test_a_ramp_that_resets_makes_a_thousand_blocks_final_at_once():
    blocks = partition(np.append(np.arange(4042), np.zeros(58)), model="gaussian").blocks
    assert [block.start for block in blocks[1:]] == [block.end for block in blocks[:-1]]
    assert (len(blocks) > 700, blocks[-1].end) == (True, 4100)


def test_an_uptime_gauge_keeps_a_small_head():
    most, engine = most_candidates("auto", 15.0 * np.arange(100_000))
    assert most < 1500
    assert engine.exact


def test_paths_that_never_meet_are_bounded_and_say_so():
    detector = Detector("gaussian", max_candidates=100)
    detector.update(np.arange(900))
    assert detector.exact
    detector.update(np.arange(900, 4000))
    assert (detector.exact, detector._engine.candidates < 1200) == (False, True)
    assert detector.opt[-1] == pytest.approx(partition(np.arange(4000), model="gaussian").fitness, rel=0.01)
    assert [block.start for block in detector.blocks[1:]] == detector.change_points


def test_auto_is_finite_with_no_penalty():
    detector = Detector(penalty=0, min_size=8)
    detector.update(np.repeat(np.random.default_rng(96).integers(0, 5, 15), 20))
    assert np.isfinite([*detector.opt, *(block.level for block in detector.blocks)]).all()
