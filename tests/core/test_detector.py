"""The Python interface: order, settings, saving, and bounds."""

import contextlib
import copy
import pickle
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest

from streaming_core import Detector, InputError, StateError, partition
from streaming_core.engine import Engine
from streaming_core.points import Points
from streaming_core.series import partition_points
from streaming_core.settings import Settings
from tests.core.generators import Exponential

NOISE = np.random.default_rng(0).normal(size=4000)


def test_a_call_is_sorted_by_time_and_later_calls_cannot_go_back():
    detector = Detector("gaussian")
    detector.update([90, 0, 0, 90], times=[3, 1, 2, 3])
    detector.update([5, 90], times=[2.5, 3])
    detector.update(7.0, 0.5)
    assert (detector.count, detector.change_points, detector.skipped) == (5, [2], {"missing": 0, "late": 2})


def test_dates_come_back_as_unix_seconds():
    start = datetime(2026, 1, 1, 1, tzinfo=timezone(timedelta(hours=1)))
    blocks = partition([0, 0, 50, 50], [start + timedelta(minutes=i) for i in range(4)], "gaussian").blocks
    assert blocks[1].start_time == start.timestamp() + 120


def test_generators_and_durations_are_taken():
    elapsed = np.array([0, 500, 1000, 1500], "timedelta64[ms]")
    assert partition((value for value in [0, 0, 50, 50]), elapsed, "gaussian").blocks[1].start_time == 1.0


def test_a_sigma_that_could_be_for_points_or_for_channels_is_refused():
    with pytest.raises(InputError, match="one a point or one a channel"):
        partition([[0, 0], [50, 0]], model="gaussian", sigma=[1, 100])
    assert partition([[0, 0], [50, 0]], model="gaussian", sigma=[[1, 100]]).change_points == [1]
    assert partition([[0, 0], [50, 0]], model="gaussian", sigma=[[1], [100]]).change_points == []


def test_the_arrays_cannot_be_written_to():
    with pytest.raises(ValueError, match="read-only"):
        Detector().opt[0] = 1


def test_a_read_only_or_strided_array_is_taken_as_it_is():
    frozen = NOISE[:200].copy()
    frozen.flags.writeable = False
    assert partition(frozen[::2], model="gaussian") == partition(NOISE[:200:2].tolist(), model="gaussian")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pen": 3}, "pen: unknown setting"),
        ({"model": "gauss"}, "model: expected one of auto, gaussian"),
        ({"sigma": 1}, "sigma: the auto model does not use it; it is for gaussian"),
        ({"penalty": 3, "false_alarm_every": 1000}, "not both"),
        ({"penalty": float("nan")}, "penalty: "),
        ({"model": "linear", "min_size": 2}, "at least 3 cells"),
        ({"min_size": True}, "min_size: cannot be true"),
        ({"season": "daily"}, "season: expected a duration"),
        ({"min_change": "lots"}, "min_change: expected a size"),
        ({"model": "counts_marginal", "prior": (0, 1)}, "prior: is out of range"),
        ({"model": object()}, "an object with statistics"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        Detector(**settings)


@pytest.mark.parametrize(
    ("model", "values", "times", "expected"),
    [
        ("gaussian", [4, 6], None, {"mean": 5}),
        ("counts", [4, 6], None, {"rate": 5, "exposure": 2}),
        ("binary", [0, 1, 1, 1], None, {"probability": 0.75, "trials": 4}),
        ("meanvar", [4, 6], None, {"mean": 5, "sigma": 1}),
        ("linear", [1, 3, 9], [100, 101, 104], {"slope": 2, "start_level": 1, "end_level": 9}),
        ("events", None, [10, 10.5, 11, 11.5], {"rate": 2, "exposure": 2}),
    ],
)
def test_blocks_report_their_parameters(model, values, times, expected):
    (block,) = partition(values, times, model).blocks
    assert block.parameters == pytest.approx(expected)


def test_exponential_recovers_a_decay():
    times = -np.log(np.linspace(1, 0.05, 1000)) / 0.2
    (block,) = partition(times=times, model="exponential").blocks
    assert block.parameters["growth"] == pytest.approx(-0.2, rel=0.02)
    assert block.parameters["end_level"] / block.parameters["start_level"] == pytest.approx(0.05, rel=0.05)


@pytest.mark.parametrize("model", ["gaussian_marginal", Exponential()], ids=["marginal", "own"])
def test_without_a_safe_test_a_stream_is_bounded_and_says_so(model):
    values = np.abs(NOISE[:600]) + np.repeat([0, 30], 300)
    detector = Detector(model, max_candidates=50)
    detector.update(values[:50])
    assert detector.exact
    detector.update(values[50:])
    own = None if isinstance(model, str) else model
    detector = Detector.from_bytes(detector.to_bytes(), own)
    detector.update(values[-1])
    assert not detector.exact
    assert detector._engine.candidates < 60
    assert detector.change_points == partition(values, model=model, max_candidates=50).change_points == [300]


def test_a_failing_fitness_raises_its_own_error_and_changes_nothing():
    class Fragile(Exponential):
        def fitness(self, sums):
            if (sums[:, 1] > 1000).any():
                raise ZeroDivisionError("mine")
            return super().fitness(sums)

    detector = Detector(Fragile())
    detector.update([1, 2, 3])
    before = detector.to_bytes()
    with pytest.raises(ZeroDivisionError, match="mine"):
        detector.update([4, 5000, 6])
    assert detector.to_bytes() == before
    detector.update(4)
    assert detector.count == 4


def test_work_on_a_whole_series_can_be_bounded():
    with pytest.raises(InputError, match="too much work for the gaussian_marginal model"):
        partition_points(
            Settings(model="gaussian_marginal"), Points(np.tile(NOISE, 100)[:, None]), max_work=1e6
        )


@pytest.mark.parametrize("duplicate", [copy.deepcopy, copy.copy, lambda d: pickle.loads(pickle.dumps(d))])
def test_a_copy_goes_on_alone(duplicate):
    detector = Detector()
    detector.update(NOISE[:100])
    twin = duplicate(detector)
    assert twin.update(NOISE[100:200] + 9) == detector.update(NOISE[100:200] + 9) != []


def test_a_pusher_keeps_alive_the_tables_that_it_writes_to():
    engine = Engine(Settings())
    push = engine.pusher(np.zeros(3), np.zeros(3, np.int64))
    tables = [weakref.ref(getattr(engine._state, name)) for name in ("nodes", "changes", "log")]
    del engine
    assert all(table() is not None for table in tables)
    push(0.0, 0.0)


def test_threads_take_turns():
    shared, alone, batch = Detector("gaussian"), Detector("gaussian"), np.tile(NOISE + 9 * (NOISE > 2), 3)
    with ThreadPoolExecutor(4) as pool:
        events = [event for found in pool.map(shared.update, [batch] * 20) for event in found]
    assert sorted(events, key=lambda event: event.at_index) == alone.update(np.tile(batch, 20))
    assert shared.to_bytes() == alone.to_bytes()


def test_events_that_ctrl_c_held_back_come_with_the_next_call(monkeypatch):
    def interrupt(_engine):
        raise KeyboardInterrupt

    values, detector = NOISE[:400] + np.repeat([0, 9, 0, 9], 100), Detector("gaussian")
    with monkeypatch.context() as patch:
        patch.setattr(Engine, "news", interrupt)
        events = []
        for value in values[:-1].tolist():
            with contextlib.suppress(KeyboardInterrupt):
                events += detector.update(value)
    assert events + detector.update(values[-1:]) == Detector("gaussian").update(values) != []


def test_damaged_bytes_are_refused():
    detector = Detector()
    detector.update(NOISE[:100])
    saved = detector.to_bytes()
    for place in [*range(40), *range(40, len(saved), 97)]:
        with pytest.raises(StateError):
            Detector.from_bytes(saved[:place] + bytes([saved[place] ^ 1]) + saved[place + 1 :])
        with pytest.raises(StateError):
            Detector.from_bytes(saved[:place])
    with pytest.raises(StateError, match=r"format 2.*upgrade"):
        Detector.from_bytes(saved[:4] + b"\2" + saved[5:])


def test_a_head_of_another_model_is_refused():
    engine = Engine(Settings())
    engine.extend(Points(NOISE[:100, None]))
    with pytest.raises(StateError, match="does not suit"):
        Engine.from_bytes(Settings(model="counts"), engine.to_bytes())


def test_the_library_loads_nothing_of_the_service():
    code = "import sys, streaming_core as c; c.Detector().update(1); c.partition([1]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    packages = {name.partition(".")[0] for name in loaded.split()}
    assert "numba" in packages
    assert not packages & {"service", "fastapi", "starlette", "uvicorn", "redis", "httpx", "websockets"}


def test_no_source_of_the_library_imports_the_service():
    sources = list(Path(sys.modules["streaming_core"].__file__).parent.rglob("*.py"))
    statements = [line.split() for source in sources for line in source.read_text().splitlines()]
    imported = {words[1].partition(".")[0] for words in statements if words[:1] in (["import"], ["from"])}
    assert "numpy" in imported
    assert "service" not in imported
