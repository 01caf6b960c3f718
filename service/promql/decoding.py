"""From the results of a query to a frame."""

from collections import Counter
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from service.contract.labels import name_for
from service.detect.frame import Decoded, Series, collect

from .asking import Result
from .query import Query


class Page(NamedTuple):
    decoded: Decoded
    trouble: str | None  # why some series were left out


def decode(query: Query, results: Sequence[Result], first: float, last: float, known: Container[str]) -> Page:
    """The samples from `first` to `last`. Of too many series, those that go on and are `known` come first."""
    skipped, troubles = Counter[str](), set[str]()
    found: dict[str, tuple[Series, float]] = {}  # with the time of its newest sample
    for result in results:
        skipped["histogram"] += len(result.histograms)
        if result.histograms:
            troubles.add("it returns native histograms; take their histogram_quantile or histogram_avg")
        samples = np.array(result.values).reshape(-1, 2)
        times, values = samples[(samples[:, 0] >= first) & (samples[:, 0] <= last)].T
        if not len(times):
            continue
        labels = {label: text for label, text in result.metric.items() if label != "__name__" and text}
        if (name := name_for(query.name, labels)) is None:
            skipped["name"] += len(times)
            troubles.add(
                "some series have labels that make too long a name; drop them with sum without (...)"
            )
        elif name in found:
            skipped["name"] += len(times)
            troubles.add("some series differ only in their metric's name; write a query for each metric")
        else:
            found[name] = Series(name, times, values, labels=labels), times.max()
    ranked = sorted(found, key=lambda name: (-found[name][1], name not in known, name))
    if left_out := ranked[query.max_series :]:
        skipped["max_series"] = sum(np.size(found[name][0].times) for name in left_out)
        troubles.add(f"it returns {len(found):,} series, and only {query.max_series:,} are kept (max_series)")
    decoded = collect((found[name][0] for name in ranked[: query.max_series]), last)
    decoded.skipped.update(+skipped)
    return Page(decoded, "; ".join(sorted(troubles)) or None)
