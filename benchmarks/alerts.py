"""How well `auto` alerts at its default settings, beside river's ADWIN and Page-Hinkley, and FOCuS.

python -m benchmarks.alerts
"""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from changepoint_online import Focus, Gaussian
from river.drift import ADWIN, PageHinkley

from benchmarks import series
from benchmarks.calibrate import false_alerts
from benchmarks.report import race, table
from streaming_core import Detector, partition
from streaming_core.arrays import F64

FOCUS_THRESHOLD = 14.0
STEP_TRIALS = 200


def ours(values: F64) -> list[int]:
    return [event.at_index for event in series.detected(values)]


def river(kind: Callable[[], Any]) -> Callable[[F64], list[int]]:
    def alerts(values: F64) -> list[int]:
        detector, rows = kind(), []
        for row, value in enumerate(values.tolist()):
            detector.update(value)
            if detector.drift_detected:
                rows.append(row)
        return rows

    return alerts


def focus(values: F64) -> list[int]:
    """It needs σ, and gets that of the first 1,000 points. It starts again after each alert."""
    detector, rows = Focus(Gaussian()), []
    for row, value in enumerate(((values - values[:1000].mean()) / (values[:1000].std() or 1)).tolist()):
        detector.update(value)
        if detector.statistic() > FOCUS_THRESHOLD:
            detector = Focus(Gaussian())
            rows.append(row)
    return rows


DETECTORS = {"auto": ours, "ADWIN": river(ADWIN), "Page-Hinkley": river(PageHinkley), "FOCuS": focus}


def quiet_rows() -> Iterator[list[Any]]:
    for name, noise in series.NOISES.items():
        values = noise(np.random.default_rng(2026), 10**6)
        yield [name, *(f"{len(alerts(values)) / 10:g}" for alerts in DETECTORS.values())]


def delay_rows() -> Iterator[list[Any]]:
    for size, most in series.MOST_DELAY.items():
        trials = [series.stepped(size, seed) for seed in range(STEP_TRIALS)]
        delays = [
            np.median([series.delay(alerts(values)) for values in trials]) for alerts in DETECTORS.values()
        ]
        kinds = Counter(event.type for values in trials for event in Detector().update(values))
        yield [
            f"{size:g}σ",
            most,
            *(f"{d:g}" for d in delays),
            f"{kinds['retracted']} of {kinds['detected']}",
        ]


def ramp_rows() -> Iterator[list[Any]]:
    for slope, start in ((0.01, 0), (1, 3000)):
        ramps = [series.ramp(seed, slope, start) for seed in range(10)]
        counts = [[len(alerts(ramp)) for ramp in ramps] for alerts in DETECTORS.values()]
        yield [f"{slope}σ a point, from point {start:,}", *(f"{min(own)} to {max(own)}" for own in counts)]


def cloudwatch_rows() -> Iterator[list[Any]]:
    for name, (steps, most) in series.CLOUDWATCH.items():
        values, times = series.read_csv(name)
        rows = [event.index for event in series.detected(values, times)]
        peers = [len(alerts(values)) for alerts in list(DETECTORS.values())[1:]]
        yield [name, f"{series.found(steps, rows)} of {len(steps)}", most, len(rows), *peers]


def seasonal_rows() -> Iterator[list[Any]]:
    for name, season in series.SEASONS.items():
        values, times = series.read_csv(name)
        events = series.detected(values, times, season=season)
        places = ", ".join(f"{e.index} ({str(times[e.index])[:10]}) {e.direction}" for e in events)
        yield [name, season, len(events), places]


def calibration_rows() -> Iterator[list[Any]]:
    for model in ("auto", "gaussian", "counts", "events", "binary"):
        runs = [
            false_alerts(model, 10**7, seed=2026, false_alarm_every=every) for every in (10**3, 10**4, 10**5)
        ]
        yield [model, *(f"{points / alerts:,.0f}" for alerts, points in runs)]


def speed_rows() -> Iterator[list[Any]]:
    values = series.NOISES["white"](np.random.default_rng(0), 10**6)
    listed = values.tolist()

    def adwin() -> None:
        update = ADWIN().update
        for value in listed:
            update(value)

    (own, peer), _ = race(lambda: Detector().update(values), adwin)
    yield [f"{own * 1e3:.0f}", f"{peer * 1e3:.0f}", f"{peer / own:.1f}×"]


def main() -> None:
    names = list(DETECTORS)
    table("Nanoseconds a point, 10⁶ points", ["auto, one call", "ADWIN", "faster by"], speed_rows())
    table("False alerts in 10⁵ points, from 10⁶", ["noise", *names], quiet_rows())
    table("Median delay in points", ["step", "target", *names, "auto: retracted"], delay_rows())
    table("Alerts on a ramp, 10 seeds", ["ramp", *names], ramp_rows())
    table(
        "Points for each false alert",
        ["model", "asked 1,000", "asked 10,000", "asked 100,000"],
        calibration_rows(),
    )
    if not series.DATA.is_dir():
        print("\nThe real series are left out: there is no ../shared/data.")
        return
    table("Alerts on CloudWatch series", ["series", "steps found", "most allowed", *names], cloudwatch_rows())
    table("Seasonal series", ["series", "season", "alerts", "rows"], seasonal_rows())
    scores = series.turing_scores(lambda values: partition(values).change_points)
    table("Turing series, whole", ["cover", "F1"], [[f"{score:.3f}" for score in scores]])


if __name__ == "__main__":
    main()
