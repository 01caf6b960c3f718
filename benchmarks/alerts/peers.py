"""Other detectors, as finders: a plain seasonal band, river's ADWIN, and FOCuS."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import lfilter

from benchmarks.alerts.events import Finder
from benchmarks.alerts.shapes import DAY
from streaming_core import Side
from streaming_core.arrays import F64

FOCUS_THRESHOLD = 14.0
UNTIMED_DAY = 288  # points that the band takes for a day where there are no times


@dataclass
class Alert:
    """A peer's alarm, with the fields of an event. It is a major change of level where it was raised."""

    change: int
    index: int
    at_index: int
    direction: str
    before: Side
    after: Side
    type: str = "detected"
    aspect: str = "level"
    severity: str = "major"
    ends: None = None


def _alerts(values: F64, rows: list[int], expected: F64 | None = None) -> list[Alert]:
    found = []
    for change, row in enumerate(rows):
        before = values[max(row - 100, 0) : row].mean() if expected is None else expected[row]
        after = values[max(row - 2, 0) : row + 1].mean() if expected is None else values[row]
        found.append(
            Alert(change, row, row, "up" if after > before else "down", Side(before, 1), Side(after, 1))
        )
    return found


def _median_of_earlier(values: F64, period: int, periods: int, otherwise: F64) -> F64:
    """The median of the values one to `periods` periods ago, of as many as there are."""
    medians = otherwise.copy()
    for known in range(1, periods + 1):
        rows = np.arange(
            known * period, len(values) if known == periods else min((known + 1) * period, len(values))
        )
        medians[rows] = np.median([values[rows - ago * period] for ago in range(1, known + 1)], axis=0)
    return medians


def _expected(values: F64, day: int) -> F64:
    """The best lately of three forecasts: the last day, five days at this time, three weeks at this time."""
    steady = median_filter(np.append(values[0], values[:-1]), day, origin=(day - 1) // 2, mode="nearest")
    daily = _median_of_earlier(values, day, 5, steady)
    forecasts = np.array([steady, daily, _median_of_earlier(values, 7 * day, 3, daily)])
    errors = lfilter([0, 1], [1, -(0.5 ** (1 / (2 * day)))], np.abs(values - forecasts))
    return forecasts[errors.argmin(axis=0), np.arange(len(values))]


def _usual_extreme(swings: F64, day: int) -> F64:
    """The 90th percentile of the six-hour maxima of the last 14 days. The first day has none."""
    span = max(day // 4, 1)
    maxima = np.maximum.reduceat(swings, np.arange(0, len(swings), span))
    usual = np.full(len(maxima), np.inf)
    for known in range(4, min(56, len(maxima))):
        usual[known] = np.quantile(maxima[:known], 0.9)
    if len(maxima) > 56:
        usual[56:] = np.quantile(np.lib.stride_tricks.sliding_window_view(maxima[:-1], 56), 0.9, axis=1)
    return usual.repeat(span)[: len(swings)]


def band(multiple: float, values: F64, times: F64 | None, settings: dict[str, Any]) -> list[Alert]:
    """Alerts when the mean of 1, 3 or 12 residuals crosses a multiple of its usual extreme.

    The floor on that extreme, 1% of the series' range, is hindsight that a live detector lacks.
    """
    day = UNTIMED_DAY if times is None else round(DAY / np.median(np.diff(times)))
    expected, floor = _expected(values, day), 0.01 * np.ptp(values)
    is_out = np.zeros(len(values), bool)
    for window in (1, 3, 12):
        means = lfilter(np.ones(window) / window, 1, values - expected)
        for swings in (means, -means):
            is_out |= swings > multiple * np.maximum(_usual_extreme(swings, day), floor)
    return _alerts(values, (np.flatnonzero(is_out[1:] & ~is_out[:-1]) + 1).tolist(), expected)


def adwin(values: F64, times: F64 | None, settings: dict[str, Any]) -> list[Alert]:
    from river.drift import ADWIN  # here, as only `make bench` installs it

    detector, rows = ADWIN(), []
    for row, value in enumerate(values.tolist()):
        detector.update(value)
        if detector.drift_detected:
            rows.append(row)
    return _alerts(values, rows)


def focus(values: F64, times: F64 | None, settings: dict[str, Any]) -> list[Alert]:
    """It needs σ, and gets that of the first 1,000 points. It starts again after each alert."""
    from changepoint_online import Focus, Gaussian  # here, as only `make bench` installs it

    detector, rows = Focus(Gaussian()), []
    for row, value in enumerate(((values - values[:1000].mean()) / (values[:1000].std() or 1)).tolist()):
        detector.update(value)
        if detector.statistic() > FOCUS_THRESHOLD:
            detector = Focus(Gaussian())
            rows.append(row)
    return _alerts(values, rows)


PEERS: dict[str, Finder] = {
    "band2": partial(band, 2),
    "band3": partial(band, 3),
    "ADWIN": adwin,
    "FOCuS": focus,
}
