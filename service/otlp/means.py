"""The mean of each interval of a cumulative histogram, from its totals and those of the export before."""

import math
from collections.abc import Mapping

from service.contract import limits
from service.store.totals import Totals

from .decoding import Export


def add_means(export: Export, earlier: Mapping[str, Totals], now: float) -> dict[str, Totals]:
    """Give the streams their means. Returns the newest totals, of those streams where they have moved on."""
    newest = {}
    latest = 1e9 * (now + limits.FUTURE_SECONDS)
    for name, samples in export.streams.items():
        before = earlier.get(name)
        for totals in sorted(samples.totals):
            if not math.isfinite(totals.sum) or totals.time > latest:
                export.skipped["future" if totals.time > latest else "infinite"] += 1
                continue
            if before and totals.time <= before.time:
                continue
            if before and (mean := _mean_between(before, totals)) is not None:
                samples.times.append(totals.time / 10**9)
                samples.values.append(mean)
            newest[name] = before = totals
    return newest


def _mean_between(before: Totals, after: Totals) -> float | None:
    restarted = after.observations < before.observations or after.start >= before.time
    observations = after.observations - (0 if restarted else before.observations)
    return (after.sum - (0 if restarted else before.sum)) / observations if observations else None
