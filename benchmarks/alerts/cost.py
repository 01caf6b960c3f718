"""What the default model costs in time and in saved state, and how true `false_alarm_every` is."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.alerts.shapes import DAY, clock, traffic_rate
from benchmarks.alerts.trials import mark
from benchmarks.calibrate import false_alerts
from benchmarks.report import race, table
from streaming_core import Detector, Settings
from streaming_core.engine import Engine
from streaming_core.points import Points

MOST_TIMES_ADWIN, MOST_STATE_KB = 3, 32


def _speed_row() -> list[Any]:
    from river.drift import ADWIN  # here, as only `make bench` installs it

    values = np.random.default_rng(0).normal(size=10**6)
    listed = values.tolist()

    def ours() -> bool:
        detector = Detector()
        detector.update(values)
        return detector.exact

    def adwin() -> None:
        update = ADWIN().update
        for value in listed:
            update(value)

    (own, peer), (is_exact, _) = race(ours, adwin, rounds=3)
    figure = f"{own / peer:.2f}× ({own * 1e3:.0f} ns a point, against {peer * 1e3:.0f}), exact: {is_exact}"
    return [
        "time for 10⁶ points, to ADWIN's",
        f"{MOST_TIMES_ADWIN}×",
        mark(figure, is_exact and own <= MOST_TIMES_ADWIN * peer),
    ]


def _state_row() -> list[Any]:
    rng, engine = np.random.default_rng(0), Engine(Settings())
    times = clock(rng, 35 * DAY // 60)
    engine.grow(Points(rng.poisson(traffic_rate(rng, times)).astype(float)[:, None], times))
    size = len(engine.to_bytes()) / 1000
    return [
        "saved state after five weeks of traffic",
        f"{MOST_STATE_KB} KB",
        mark(f"{size:.1f} KB", size <= MOST_STATE_KB),
    ]


def report_cost() -> None:
    table("Cost", ["", "target", "auto"], (row() for row in (_speed_row, _state_row)))


def report_calibration() -> None:
    asked = (10**3, 10**4, 10**5)

    def rows() -> Iterator[list[Any]]:
        for model in ("auto", "gaussian", "counts", "events", "binary"):
            runs = [false_alerts(model, 10**7, seed=2026, false_alarm_every=every) for every in asked]
            yield [model, *(f"{points / max(alerts, 1):,.0f}" for alerts, points in runs)]

    table("Points for each false alert", ["model", *(f"asked {every:,}" for every in asked)], rows())
