"""Many engines in one call, and calls whose work is bounded."""

from itertools import pairwise

import numpy as np
import pytest

from streaming_core import Detector, InputError, Settings
from streaming_core.engine import Engine
from streaming_core.fleet import advance_all
from streaming_core.models import MODELS, model_named
from streaming_core.points import Points

POINTS = 400
NOISE = np.random.default_rng(0).normal(size=(200_000, 1))


def stream(rng, model, channels):
    high, column = np.arange(POINTS) // rng.integers(20, 120) % 2, model_named(model).column
    values = rng.poisson(3 + 20 * high[:, None], (POINTS, channels)).astype(float)
    weights = rng.integers(60, 70, values.shape) / (30 if column == "sigma" else 1)
    if model_named(model).times_alone:
        return Points(
            np.ones((POINTS, 1)), np.cumsum(rng.exponential(1 + 9 * high)).round(1), None, weights * np.nan
        )
    return Points(values, 1.7e9 + 60.0 * np.arange(POINTS), None, weights if column else weights * np.nan)


def frame(parts):
    columns = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("values", "times", "weights")
    )
    values, times, weights = columns
    return np.cumsum([0, *map(len, parts)]), Points(values, times, None, weights)


def alone(settings, points):
    model, detector = model_named(settings["model"]), Detector(**settings)
    columns = {model.column: points.weights} if model.column else {}
    events = detector.update(None if model.times_alone else points.values, points.times, **columns)
    return detector, events


@pytest.mark.parametrize(
    ("channels", "most_rows", "max_work"), [(1, 2, np.inf), (1, 150, np.inf), (1, 150, 300), (3, 40, 900)]
)
def test_a_fleet_equals_a_detector_for_each_stream(channels, most_rows, max_work):
    rng = np.random.default_rng(most_rows)
    chosen = [{"model": model} for model in MODELS if channels == 1 or model_named(model).multichannel]
    chosen += [{"model": "auto", "season": 6}] * (channels == 1) + [{"model": "gaussian", "penalty": 0.5}]
    streams = [stream(rng, settings["model"], channels) for settings in chosen]
    engines = [Engine(Settings(**settings)) for settings in chosen]
    done, stopped = np.zeros(len(chosen), int), 0
    entries, events, blocks = ([[] for _ in chosen] for _ in range(3))
    while done.min() < POINTS:
        ends = done + rng.integers(most_rows + 1, size=len(done))
        offsets, points = frame(
            [own.take(slice(*rows)) for own, *rows in zip(streams, done, ends, strict=True)]
        )
        step = advance_all(engines, offsets, points, max_work)
        done, stopped = done + step.used, stopped + (step.used < np.diff(offsets)).sum()
        for i, first in enumerate(offsets[:-1]):
            entries[i].append(np.column_stack(step[:3])[first : first + step.cells[i]])
        for i, (new_events, new_blocks) in step.news.items():
            events[i] += new_events
            blocks[i] += new_blocks

    assert (stopped > 0) == (max_work < np.inf)
    for i, (settings, points) in enumerate(zip(chosen, streams, strict=True)):
        (detector, told), (opt, lastchange, expected) = alone(settings, points), np.concatenate(entries[i]).T
        assert (opt.tolist(), lastchange.tolist()) == (
            detector.opt[1:].tolist(),
            detector.lastchange[1:].tolist(),
        )
        assert events[i] == told != []
        assert [block.end for block in blocks[i] + engines[i].open_blocks()] == [
            b.end for b in detector.blocks
        ]
        np.testing.assert_array_equal(expected, Engine(Settings(**settings)).extend(points).expected)


@pytest.mark.parametrize("offsets", [[0, 1], [0, 3, 2], [0, 1, 9], [-1, 1, 2], [0, 1, 2]])
def test_a_frame_that_does_not_fit_changes_no_engine(offsets):
    plain, wide = Engine(Settings()), Engine(Settings())
    wide.extend(Points(np.ones((1, 2))))
    with pytest.raises(InputError):
        advance_all([plain, wide], np.array(offsets), Points(NOISE[:3]))
    assert (plain.count, wide.count) == (0, 1)


def test_a_long_quiet_batch_stops_when_its_work_is_spent_and_can_go_on():
    engine, whole = Engine(Settings(model="linear")), Engine(Settings(model="linear"))
    first = engine.extend(Points(NOISE), max_work=1e5)
    assert 1e5 < engine.work < 1.2e5
    assert first.used == len(first.opt) == engine.count < 2000
    rest = engine.extend(Points(NOISE[first.used : 2000]))
    assert [*first.opt, *rest.opt] == whole.extend(Points(NOISE[:2000])).opt.tolist()


def test_times_finer_than_a_float_give_the_same_singly_and_together():
    values, micros = 40.0 * np.arange(300) + NOISE[:300, 0], np.arange(300) * 1e-6
    times = 1.7e9 + micros
    points = Points(values[:, None], times, micros - (times - 1.7e9))
    together, singly, in_fleet = (Engine(Settings(model="linear")) for _ in range(3))
    step = together.extend(points)
    assert step.events == []
    assert [
        singly.push(*point)[0] for point in zip(values, times, points.fine, strict=True)
    ] == step.opt.tolist()
    for rows in pairwise(range(301)):
        advance_all([in_fleet], np.array([0, 1]), points.take(slice(*rows)))
    assert in_fleet.to_bytes() == together.to_bytes()


def test_what_was_expected_follows_a_cycle_and_is_missing_without_one():
    values = 100 + 10.0 * (np.arange(600) % 6)[:, None] + NOISE[:600]
    engine = Engine(Settings(season=6))
    expected = engine.extend(Points(values)).expected
    assert np.isnan(expected[0])
    assert np.abs(expected - values[:, 0])[100:].mean() < 1.5
    assert (engine.cycle.name, engine.cycle.points) == ("period", 6)
    plain = Engine(Settings(model="gaussian"))
    assert np.isnan(plain.extend(Points(values)).expected).all()
    assert plain.cycle is None
