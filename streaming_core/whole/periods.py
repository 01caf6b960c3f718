"""The period of a series that follows no clock, from its autocorrelation."""

import numpy as np

from streaming_core.arrays import F64, I64

LONGEST = 600  # points
LEAST_RISE = 0.1  # of the correlation, from its trough to the period; less is not worth a trial
NEARLY = 0.8  # every multiple of a period rises about as far, so the first to reach this share is taken
BLUR = 0.02  # of a period: how far noise may move the top of a smooth peak, beside two points


def find_period(values: F64, places: F64, longest: int) -> float | None:
    """In points, and not always whole. `places` count the points that were never taken too."""
    if not 0 < places[-1] < 2 * len(values):
        return None
    longest, even = min(longest, LONGEST), np.interp(np.arange(places[-1] + 1), places, values)
    likeness = _autocovariance(even - slow_level(even, np.arange(len(even)) // longest))
    rise = (likeness - np.minimum.accumulate(likeness))[: longest + 2]
    if rise.max() <= LEAST_RISE * likeness[0]:
        return None
    lag = int(np.argmax(rise >= NEARLY * rise.max()))
    period, multiple = float(lag + np.argmax(likeness[lag : lag + lag // 2 + 1])), 2
    blur = 2 + BLUR * period
    reach = int(min(period / 4, blur))
    while (centre := round(multiple * period)) + reach < len(likeness):  # each multiple places it more finely
        period = (centre - reach + int(np.argmax(likeness[centre - reach : centre + reach + 1]))) / multiple
        multiple *= 2
    return round(period) if abs(period - round(period)) * multiple <= blur else period


def _autocovariance(left: F64) -> F64:
    """In some unit, for lags of up to half the length."""
    count, largest = len(left), np.abs(left).max()
    spectrum = np.abs(np.fft.rfft(left / largest if largest else left, 2 * count)) ** 2
    return np.asarray(np.fft.irfft(spectrum)[: count // 2] / (count - np.arange(count // 2)))


def slow_level(values: F64, turns: I64) -> F64:
    """A line through the means of the turns. The last one may be cut short, so it is counted from the end."""
    starts = np.flatnonzero(np.diff(turns, prepend=-1))
    ends = np.append(starts[1:], len(values))
    starts[-1] = max(len(values) - max(int(np.median(ends - starts)), ends[-1] - starts[-1]), 0)
    sums = np.append(0, np.cumsum(values - values[0]))
    means = values[0] + (sums[ends] - sums[starts]) / (ends - starts)
    return np.asarray(np.interp(np.arange(len(values)), (starts + ends - 1) / 2, means))
