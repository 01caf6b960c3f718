"""What one stream remembers between points, and its rules on order, holding and silence."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from service.contract.settings import LIVE_SETTINGS, StreamSettings
from streaming_core.engine import Engine, max_candidates_for
from streaming_core.errors import InputError
from streaming_core.models import model_named
from streaming_core.points import Points
from streaming_core.results import Block, Event
from streaming_core.sensitivity import penalty_for
from streaming_core.settings import seconds

from .holding import Holding
from .intake import Newest
from .profile import Profile, profile_of

Notice = dict[str, Any]  # a `silent` or `resumed` event
News = tuple[Event | Notice, bool]  # and whether it came of backfill


@dataclass(slots=True)
class Monitor:
    profile: Profile
    engine: Engine
    heard: float  # when the last point arrived
    silent: bool = False
    ended: bool = False  # its sender said so, and no point has come since
    channels: int = 0  # unknown until the first point
    count: int = 0  # of the points that it has applied
    newest: Newest = field(default_factory=Newest)
    held: Holding | None = None

    # What it has produced since the store last took it.
    records: bytearray = field(default_factory=bytearray)
    news: list[News] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    needs_saving: bool = False  # something has happened that replaying the records would not bring back

    @classmethod
    def new(cls, settings: StreamSettings, now: float) -> "Monitor":
        profile = profile_of(settings)
        return cls(profile, Engine(profile.settings), now, needs_saving=True)

    @property
    def settings(self) -> StreamSettings:
        return self.profile.settings

    def wrong_channels(self, channels: int) -> InputError | None:
        if self.channels in (0, channels):
            return None
        return InputError("value", f"this stream has {self.channels} value(s) a point, got {channels}")

    def simply_takes(self, time: float) -> bool:
        """Whether points from this time on just come next, with no need to `admit`, `hear` or `hold` them."""
        usual = self.channels and not (self.silent or self.ended or self.profile.holds or self.held)
        return time > self.newest.time and bool(usual)

    def admit(self, points: Points, timed: bool) -> tuple[Points, int]:
        """The points that are neither late nor duplicates, and how many were late."""
        if not len(points) or not timed:
            return self.newest.restamp(points), 0
        points = self.newest.align(points)
        if late := points.older_than(self.newest.time, self.newest.fine):
            points = points.take(slice(late, None))
        if len(points) and not self.profile.times_only:
            if (repeats := self.newest.repeats(points)) is not None:
                points = points.take(~repeats)
            if self.held:
                points = points.take(~self.held.repeats(points))
        return points, late

    def hear(self, now: float, channels: int) -> None:
        if self.silent:
            self._notify("resumed", now)
        self.needs_saving |= self.ended or not self.channels
        self.heard, self.channels, self.silent, self.ended = now, channels, False, False

    def hold(self, points: Points, now: float, backfill: bool) -> None:
        if self.held is None:
            self.held = Holding(self.channels)
        self.held.add(points, now, backfill)
        self.needs_saving = True

    def end(self, time: float) -> None:
        """A marker that is sent again must not end a series that has come back."""
        if not self.ended and time >= self.newest.time:
            self.ended = self.needs_saving = True

    def due(self) -> float:
        """When time alone next gives it work to do; infinity for never."""
        if self.held is None:
            return self._silent_at()
        return min(self._silent_at(), self.held.first_arrival() + self.settings.lateness)

    def notice_silence(self, now: float) -> None:
        if now >= self._silent_at():
            self.silent = True
            self._notify("silent", now)

    def fixed_settings(self, wanted: StreamSettings) -> list[str]:
        """The settings in which `wanted` differs, and which cannot change once there are points."""
        names = StreamSettings.model_fields.keys() - LIVE_SETTINGS
        old, new = (_meaning(settings, self.channels) for settings in (self.settings, wanted))
        respelt = {name for name in old if old[name] == new[name]}
        return sorted(
            name for name in names - respelt if getattr(wanted, name) != getattr(self.settings, name)
        )

    def retune(self, settings: StreamSettings) -> None:
        self.profile, self.needs_saving = profile_of(settings), True
        if self.channels:
            self.engine.retune(settings)
        else:
            self.engine = Engine(settings)

    def _silent_at(self) -> float:
        after = self.settings.silence_after
        return math.inf if after is None or self.silent or self.ended else self.heard + after

    def _notify(self, kind: str, now: float) -> None:
        blank = dict.fromkeys(member.name for member in fields(Event))
        cells = self.engine.count
        given = {"type": kind, "index": cells, "time": self.heard, "at_index": cells, "at_time": now}
        self.news.append((blank | given, False))
        self.needs_saving = True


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
