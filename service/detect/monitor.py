"""One stream's logic, from a request's points to its events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Protocol

from service.contract import limits
from service.contract.settings import LIVE_SETTINGS, StreamSettings
from streaming_core.arrays import F64
from streaming_core.engine import Engine, Step, max_candidates_for
from streaming_core.errors import InputError
from streaming_core.models import model_named
from streaming_core.points import Points
from streaming_core.results import Block, Event
from streaming_core.sensitivity import penalty_for
from streaming_core.settings import seconds

from . import counter
from .holding import Holding
from .intake import Batch, Newest, Parcel, Sample, clock

Notice = dict[str, Any]  # a `silent` or `resumed` event
Tally = tuple[int, int, int, int]  # accepted, missing, late, duplicate


class Journal(Protocol):
    """Where a monitor's results go."""

    def add_point(self, time: float, value: float, opt: float, lastchange: int) -> None: ...
    def add_points(self, times: F64, values: F64, step: Step) -> None: ...
    def add_results(
        self, events: Sequence[Event | Notice], blocks: Sequence[Block], backfill: bool
    ) -> None: ...


@dataclass(slots=True)
class Monitor:
    settings: StreamSettings
    engine: Engine
    heard: float  # when the last point arrived
    silent: bool = False
    channels: int = 0  # unknown until the first point
    newest: Newest = field(default_factory=Newest)
    held: Holding | None = None

    def check(self, parcel: Parcel, now: float) -> Parcel:
        """Raise InputError for whatever `append` could not take."""
        if isinstance(parcel, Sample):
            if (
                self.channels == 1
                and parcel.time <= now + limits.FUTURE_SECONDS
                and self.engine.accepts(parcel.value)
                and (parcel.value >= 0 or not self.settings.counter)
            ):
                return parcel
            parcel = parcel.batch(self.settings)
        self._check_channels(parcel)
        return check_batch(self.settings, parcel, now)

    def append(self, parcel: Parcel, now: float, backfill: bool, journal: Journal) -> Tally:
        """Take a parcel that has been checked against the same settings."""
        if isinstance(parcel, Sample):
            if self._push(parcel, now, backfill, journal):
                return 1, 0, 0, 0
            parcel = parcel.batch(self.settings)
        self._check_channels(parcel)  # another request may have been the first since
        points, late = self._on_time(parcel)
        if parcel.timed and len(points) and not self.settings.times_only:
            points = self._without_repeats(points)
        if len(points):
            self.channels = points.values.shape[1]
            self._hear(now, journal)
            if self.settings.lateness:
                self.held = self.held or Holding(self.channels)
                self.held.add(points, now, backfill)
                self._release(now, journal)
            else:
                self._extend(points, parcel.timed, backfill, journal)
        return len(points), parcel.missing, late, len(parcel.points) - late - len(points)

    def due(self) -> float:
        """When `tick` next has work to do; infinity for never."""
        if self.held is None:
            return self._silent_at()
        return min(self._silent_at(), self.held.first_arrival() + self.settings.lateness)

    def tick(self, now: float, journal: Journal) -> None:
        self._release(now, journal)
        if now >= self._silent_at():
            self.silent = True
            journal.add_results([self._notice("silent", now)], (), False)

    def fixed_settings(self, wanted: StreamSettings) -> list[str]:
        """The settings in which `wanted` differs, and which cannot change once there are points."""
        names = StreamSettings.model_fields.keys() - LIVE_SETTINGS
        old, new = (_meaning(settings, self.channels) for settings in (self.settings, wanted))
        respelt = {name for name in old if old[name] == new[name]}
        return sorted(
            name for name in names - respelt if getattr(wanted, name) != getattr(self.settings, name)
        )

    def retune(self, settings: StreamSettings, now: float, journal: Journal) -> None:
        if self.channels:
            self.engine.retune(settings)
        else:
            self.engine = Engine(settings)
        self.settings = settings
        self._release(now if settings.lateness else math.inf, journal)

    def _check_channels(self, batch: Batch) -> None:
        width = batch.points.values.shape[1]
        if len(batch.points) and self.channels not in (0, width):
            raise InputError("value", f"this stream has {self.channels} value(s) a point, got {width}")

    def _push(self, sample: Sample, now: float, backfill: bool, journal: Journal) -> bool:
        """Apply a point that simply comes next. False, with nothing done, for any other."""
        (value, time, fine, _), newest, settings = sample, self.newest, self.settings
        if time <= newest.time or self.channels != 1 or settings.lateness:
            return False
        if settings.counter:
            if counter.takes_increases(settings):
                return False
            value = counter.rate(value, newest.first_value(), (time - newest.time) + (fine - newest.fine))
        self._hear(now, journal)
        opt, lastchange, events, blocks = self.engine.push(value, time)
        newest.step(sample)
        journal.add_point(time, value, opt, lastchange)
        if events or blocks:
            journal.add_results(events, blocks, backfill)
        return True

    def _on_time(self, batch: Batch) -> tuple[Points, int]:
        if not batch.timed:
            return self.newest.restamp(batch.points), 0
        points = self.newest.align(batch.points)
        late = points.older_than(self.newest.time, self.newest.fine)
        return points.take(slice(late, None)) if late else points, late

    def _without_repeats(self, points: Points) -> Points:
        if (repeats := self.newest.repeats(points)) is not None:
            points = points.take(~repeats)
        return points.take(~self.held.repeats(points)) if self.held else points

    def _release(self, now: float, journal: Journal) -> None:
        if self.held:
            for points, backfill in self.held.release(now - self.settings.lateness):
                self._extend(points, True, backfill, journal)

    def _extend(self, points: Points, timed: bool, backfill: bool, journal: Journal) -> None:
        cells = counter.as_rates(self.settings, points, self.newest) if self.settings.counter else points
        if len(cells):
            step = self.engine.extend(cells)
            increases = self.settings.counter and counter.takes_increases(self.settings)
            shown = cells.values / cells.weights if increases and cells.weights is not None else cells.values
            journal.add_points(clock(cells)[0], shown, step)
            journal.add_results(step.events, step.blocks, backfill)
        self.newest.advance(points, timed)

    def _hear(self, now: float, journal: Journal) -> None:
        if self.silent:
            self.silent = False
            journal.add_results([self._notice("resumed", now)], (), False)
        self.heard = now

    def _silent_at(self) -> float:
        after = self.settings.silence_after
        return math.inf if after is None or self.silent else self.heard + after

    def _notice(self, kind: str, now: float) -> Notice:
        blank = dict.fromkeys(member.name for member in fields(Event))
        cells = self.engine.count
        return blank | {"type": kind, "index": cells, "time": self.heard, "at_index": cells, "at_time": now}


def _meaning(settings: StreamSettings, channels: int) -> dict[str, object]:
    """What the engine makes of the settings that can be written in several ways."""
    penalty, season = penalty_for(settings, settings.model, channels), settings.season
    model = model_named(settings.model)
    return {
        "penalty": penalty,
        "false_alarm_every": penalty,
        "sigma": settings.sigma or 1.0,
        "min_size": settings.min_size or model.least_size,
        "max_candidates": max_candidates_for(settings, model),
        "season": (seconds(season), "s") if isinstance(season, str) else season,
    }


def check_batch(settings: StreamSettings, batch: Batch, now: float) -> Batch:
    """The service's own rules for points that suit the model."""
    if len(batch.points) and (last := clock(batch.points)[0][-1]) > now + limits.FUTURE_SECONDS:
        reason = f"{last:.0f} s is more than a day in the future; check the sender's clock and time_unit"
        raise InputError("time", reason)
    if settings.counter:
        counter.check_totals(batch.points.values)
        if not batch.timed and len(batch.points) > 1:
            raise InputError("time", "a counter's rate needs a time for each point of a batch")
    return batch
