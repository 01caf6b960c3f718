"""Every way into the kernels, with the inputs that fill their tables fastest. `test_memory` runs it."""

from itertools import pairwise

import numpy as np

from streaming_core import Detector, bayesian_blocks, partition
from streaming_core.engine import Engine
from streaming_core.fleet import advance_all
from streaming_core.points import Points
from streaming_core.settings import Settings
from streaming_core.warming import compile_all
from tests.core.damage import fuzz, victims
from tests.core.generators import GENERATORS


def feed_in_pieces(rng, settings, rows, points):
    own = None if isinstance(settings["model"], str) else settings["model"]
    for share_of_cuts in (0, 0.03, 1):
        detector = Detector(**settings)
        for start, end in pairwise([0, *np.flatnonzero(rng.random(points) < share_of_cuts), points]):
            piece = rows(start, end)
            if end - start == 1 and all(column.ndim == 1 for column in piece.values()):
                piece = {name: float(column[0]) for name, column in piece.items()}
            detector.update(**piece)
            if rng.random() < 0.05:
                detector = Detector.from_bytes(detector.to_bytes(), own)
        assert detector.blocks[-1].end == detector.count


def every_model(rng):
    for draw in GENERATORS.values():
        for penalty, longer in ((0.0, 0), (6.0, 4)):
            series = draw(rng, 130)
            settings = {**series.settings, "penalty": penalty, "min_size": series.least_size + longer}
            feed_in_pieces(rng, settings, series.rows, series.points)
            partition(**series.columns, **settings)


def hard_shapes(rng):
    ramp, noise = np.arange(400.0), rng.normal(size=400)
    for values in (0 * ramp, ramp, ramp**2 / 1e3, 1e3 * (ramp % 2), np.exp(20 * noise), noise + ramp // 7):
        for settings in ({"model": "auto"}, {"model": "gaussian", "max_candidates": 10, "confirm": 200}):
            feed_in_pieces(rng, settings, lambda start, end, x=values: {"values": x[start:end]}, len(values))
        engine = Engine(Settings(model="gaussian", confirm=1, penalty=1))
        for time, value in enumerate(values):
            engine.push(value, time)
        partition(values)
        bayesian_blocks(ramp, values, 1.0, "measures")
    bayesian_blocks(noise)
    partition(np.tile(noise, 6))


def seasons(rng):
    times = np.cumsum(rng.choice([300, 300, 300, 7200], 900)) - 1e5
    values = 9 * np.sin(times * 2 * np.pi / 86400) + rng.normal(size=900)
    for season in (2, 24, 5000, "1h", "1d"):
        settings = {"model": "auto", "season": season}
        feed_in_pieces(rng, settings, lambda a, b: {"values": values[a:b], "times": times[a:b]}, 900)
        partition(values, times, **settings)


def fleets(rng):
    engines = [Engine(Settings(model=name, penalty=1)) for name in ("auto", "gaussian", "linear", "meanvar")]
    for turn in range(40):
        offsets = np.cumsum([0, *rng.integers(0, 30 if turn % 4 else 3, len(engines))])
        times = 1000.0 * turn + np.arange(offsets[-1])
        advance_all(engines, offsets, Points(3 * rng.normal(size=(len(times), 1)), times))


def damaged_state(rng):
    for _, *formats, later in victims():
        for saved in formats:
            fuzz(saved, later, rng.integers(2**32, size=10))


if __name__ == "__main__":
    compile_all()
    for work in (every_model, hard_shapes, seasons, fleets, damaged_state):
        work(np.random.default_rng(0))
