"""The engine's speed beside its peers. It fails if answers differ.

python -m benchmarks.engine [PART...]
"""

import sys
from collections.abc import Iterator
from functools import partial
from math import log
from typing import Any

import numpy as np
from astropy import stats
from river.drift import ADWIN
from skchange.detectors import FPOP

from benchmarks.calibrate import NULLS
from benchmarks.report import race, table
from streaming_core import Detector, Settings, bayesian_blocks, partition
from streaming_core.arrays import F64
from streaming_core.engine import Engine
from streaming_core.fleet import advance_all
from streaming_core.models import MODELS
from streaming_core.points import Points
from streaming_core.warming import compile_all

MILLION = 10**6


def run(model: str, columns: dict[str, Any], **settings: Any) -> tuple[Detector, int]:
    detector = Detector(model, **settings)
    return detector, len(detector.update(**columns))


def fpop(values: F64, penalty: float) -> list[int]:
    """Its cost is the sum of squares, twice our fitness."""
    column = values[:, None]
    return list(FPOP(penalty=2 * penalty).fit(column).predict(column))


def fpop_rows() -> Iterator[list[Any]]:
    """FPOP gives the last partition, as `partition` does. `Detector` also tells of each one on the way."""
    rng, penalty = np.random.default_rng(0), log(MILLION)
    for every, size in ((100, 3), (100, 1), (1000, 3), (1000, 1), (MILLION, 0)):
        values = rng.normal(size=MILLION) + np.repeat(np.arange(MILLION // every) % 2 * size, every)
        (peer, whole, live), (theirs, result, (detector, events)) = race(
            partial(fpop, values, penalty),
            partial(partition, values, model="gaussian", penalty=penalty),
            partial(run, "gaussian", {"values": values}, penalty=penalty),
            rounds=7,
        )
        assert result.change_points == detector.change_points == theirs, "FPOP found another partition"
        work = f"{size}σ every {every:,}" if size else "none"
        figures = [f"{took * 1e3:.0f} ({peer / took:.2f}×)" for took in (whole, live)]
        yield [work, f"{peer * 1e3:.0f}", *figures, f"{events:,}"]


def fleet_rows() -> Iterator[list[Any]]:
    """One point for each of 2,000 settled streams."""
    rng, streams = np.random.default_rng(0), 2000
    offsets = np.arange(streams + 1)

    def turns(engines: list[Engine], frames: F64) -> None:
        for values in frames:
            advance_all(engines, offsets, Points(values))

    for model in ("auto", "gaussian"):
        engines, frames = (
            [Engine(Settings(model=model)) for _ in range(streams)],
            rng.normal(size=(112, streams, 1)),
        )
        (took,), _ = race(partial(turns, engines, frames), rounds=4)
        yield [model, f"{took / frames.size * 1e6:.2f}", f"{np.mean([e.nbytes for e in engines]) / 1e3:.0f}"]


def astropy_rows() -> Iterator[list[Any]]:
    rng, count = np.random.default_rng(0), 30_000
    level = np.repeat(np.arange(10) % 2, count // 10)
    inputs = {
        "events": {"t": np.cumsum(rng.exponential(1 + level))},
        "measures": {"t": np.arange(count), "x": level + rng.normal(size=count), "sigma": 1.0},
    }
    for fitness, arguments in inputs.items():
        (own,), (edges,) = race(partial(bayesian_blocks, **arguments, fitness=fitness), rounds=9)
        (peer,), (theirs,) = race(partial(stats.bayesian_blocks, **arguments, fitness=fitness), rounds=2)
        np.testing.assert_allclose(edges, theirs)
        yield [fitness, f"{own * 1e3:.1f}", f"{peer * 1e3:,.0f}", f"{peer / own:,.0f}×"]


def growth_rows() -> Iterator[list[Any]]:
    for model in ("gaussian", "counts"):
        quiet = NULLS[model][0](np.random.default_rng(0), 10 * MILLION)["values"].astype(float)
        for kind, values in (("quiet", quiet), ("flat", np.full(10 * MILLION, 7.0))):
            runners = [
                partial(run, model, {"values": values[:n]}, penalty=20.0) for n in (MILLION, len(values))
            ]
            (short, long), (_, (detector, _)) = race(*runners, rounds=3)
            yield [
                model,
                kind,
                f"{short * 1e3:.0f}",
                f"{long * 1e2:.0f}",
                f"{long / short / 10:.2f}×",
                detector.exact,
            ]


def single_point_rows() -> Iterator[list[Any]]:
    values = np.random.default_rng(0).normal(size=200_000).tolist()

    def feed(kind: Any) -> None:
        update = kind().update
        for value in values:
            update(value)

    (own, peer), _ = race(partial(feed, Detector), partial(feed, ADWIN))
    yield [f"{own / len(values) * 1e9:,.0f}", f"{peer / len(values) * 1e9:,.0f}", f"{own / peer:.1f}×"]


def ramp(model: str, count: int) -> dict[str, Any]:
    """The level, rate or probability drifts steadily, by 0.01σ a point for the Gaussian kinds."""
    rng, rise = np.random.default_rng(0), np.linspace(0, 1, count)
    if model in ("events", "exponential"):
        return {"times": np.cumsum(rng.exponential(1 / (1 + 9 * rise)))}
    if model == "binary":
        return {"values": rng.random(count) < rise}
    return {"values": rng.poisson(10 + 90 * rise) if "counts" in model else rng.normal(0.01 * count * rise)}


def model_rows() -> Iterator[list[Any]]:
    for model in MODELS:
        inputs = [NULLS[model][0](np.random.default_rng(0), n) for n in (10**4, 10**5)] + [ramp(model, 10**4)]
        row = [model]
        for columns in inputs:
            (took,), ((detector, _),) = race(partial(run, model, columns), rounds=1)
            row.append(f"{took / detector.count * 1e6:.2f}" + ("" if detector.exact else " (bounded)"))
        yield row


PARTS = {
    "fpop": (
        "gaussian, 10⁶ points: ns a cell",
        ["changes", "FPOP", "partition", "Detector", "events"],
        fpop_rows,
    ),
    "astropy": (
        "bayesian_blocks, 3·10⁴ points: ms",
        ["fitness", "ours", "astropy", "faster by"],
        astropy_rows,
    ),
    "growth": ("Long streams: ns a cell", ["model", "data", "10⁶", "10⁷", "ratio", "exact"], growth_rows),
    "single": ("One point a call: ns", ["Detector()", "ADWIN", "ratio"], single_point_rows),
    "fleet": ("Many streams a call", ["model", "µs a stream", "KB a stream"], fleet_rows),
    "models": ("Every model: µs a cell", ["model", "10⁴ quiet", "10⁵ quiet", "10⁴ on a ramp"], model_rows),
}


def main() -> None:
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"no part is called {min(unknown)}; the parts are {', '.join(PARTS)}")
    compile_all()
    for name in sys.argv[1:] or PARTS:
        title, header, rows = PARTS[name]
        table(title, header, rows())


if __name__ == "__main__":
    main()
