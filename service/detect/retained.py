"""A stream's retained points, on their way into a new analysis with other settings or more history."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from service.contract.settings import StreamSettings
from streaming_core.arrays import F64, Mask
from streaming_core.errors import InputError
from streaming_core.models import model_named
from streaming_core.points import Points, gather

from . import pipeline, records
from .counter import check_totals
from .frame import Frame
from .intake import clock, fingerprints
from .monitor import Monitor
from .profile import profile_of


@dataclass(slots=True)
class Retained:
    """Points as they were sent.

    A counter has its rates too. They stand in where the total before a point is unknown: for the oldest that
    retention left, and for points of storage format 1, which kept no totals.
    """

    points: Points  # a total that is unknown is NaN
    rates: F64 | None = None  # NaN for a reading that has none yet

    def __len__(self) -> int:
        return len(self.points)

    def take(self, rows: slice | Mask) -> "Retained":
        return Retained(self.points.take(rows), None if self.rates is None else self.rates[rows])

    def suited(self, old: StreamSettings, new: StreamSettings) -> "Retained":
        """As the new settings take them. InputError if they cannot."""
        known = ~np.isnan(self.points.values[:, 0])
        checked = suited(self.points.take(known), old, new)
        if not (old.counter and new.counter):
            return Retained(checked)
        return Retained(replace(self.points, weights=None), self.rates) if checked.weights is None else self

    def merged(self, older: Points, settings: StreamSettings) -> tuple["Retained", int]:
        """With the points that it lacks; and how many of them cannot be placed."""
        times, ours = clock(older)[0], clock(self.points)[0]
        unplaced = np.zeros(len(older), np.bool_)
        if settings.counter:  # it uses one total at each time, and needs the total before
            fresh = ~np.isin(times, ours)
            blind = np.append(False, np.isnan(self.points.values[:, 0]))
            unplaced = fresh & blind[np.searchsorted(ours, times)]
        else:
            fresh = ~np.isin(fingerprints(times, older.values), fingerprints(ours, self.points.values))
        added = older.take(fresh & ~unplaced)
        points, rates = Points.join([self.points, added]), None
        if self.rates is not None:  # sorted in the same way
            blank = replace(added, values=np.full_like(added.values, np.nan))
            rates = Points.join([replace(self.points, values=self.rates), blank]).values
        return Retained(points, rates), int(unplaced.sum())

    def feed(self, monitor: Monitor, max_work: float) -> None:
        """Apply them all to a monitor that holds nothing back. Raises TooMuchWork."""
        by_rate = self._lack_a_base(monitor)
        edges = [0, *(np.flatnonzero(np.diff(by_rate)) + 1).tolist(), len(self)] if len(self) else []
        for start, end in pairwise(edges):
            run = self.take(slice(start, end))
            if by_rate[start]:
                run._feed_rates(monitor, max_work)
            else:
                _apply(monitor, run.points, max_work)

    def _lack_a_base(self, monitor: Monitor) -> Mask:
        if self.rates is None:
            return np.zeros(len(self), np.bool_)
        base = np.frombuffer(monitor.newest.values[:8], "<f8") if monitor.newest.values else np.nan
        unknown = np.isnan(np.append(base, self.points.values[:, 0]))
        lacking: Mask = (unknown[:-1] | unknown[1:]) & ~np.isnan(self.rates[:, 0])
        return lacking

    def _feed_rates(self, monitor: Monitor, max_work: float) -> None:
        assert self.rates is not None
        profile, cells = monitor.profile, replace(self.points, values=self.rates)
        if profile.takes_increases:
            seconds = np.diff(clock(cells)[0], prepend=monitor.newest.time)
            seconds[~(np.isfinite(seconds) & (seconds > 0))] = 1.0
            cells.weights = np.broadcast_to(seconds[:, None], self.rates.shape).copy()
            cells.values = self.rates * cells.weights
        monitor.profile = profile_of(profile.settings.model_copy(update={"counter": False}))
        _apply(monitor, cells, max_work)
        table = records.table_of(monitor.records, monitor.channels)[-len(self) :]
        sent, weights, shown = records.channels_of(table)
        sent[:], shown[:] = self.points.values, self.rates
        weights[:] = np.nan if self.points.weights is None else self.points.weights
        monitor.profile, monitor.newest.values = profile, self.points.values[-1].astype("<f8").tobytes()


def suited(points: Points, old: StreamSettings, new: StreamSettings) -> Points:
    """Points that were sent under the old settings. Their weights go if they mean something else now."""
    column = (model := model_named(new.model)).column
    weights = points.weights if column == model_named(old.model).column else None
    try:
        if len(points):
            gather(new, points.values, points.times, model=model, rows_before=None, **{column or "": weights})
        if new.counter:
            check_totals(points.values)
    except InputError as error:
        raise InputError("settings", f"they do not suit the stream's points: {error.reason}") from None
    return replace(points, weights=weights)


def _apply(monitor: Monitor, points: Points, max_work: float) -> None:
    # They were all accepted once, so none is a duplicate, or ahead of the clock.
    pipeline.append([monitor], Frame.of("", points, timed=False), math.inf, True, max_work)
