"""What one stream remembers between points, and its rules on order, holding and silence."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

from service.contract.settings import StreamSettings
from streaming_core.engine import Engine
from streaming_core.errors import InputError
from streaming_core.points import Points
from streaming_core.results import Block, Event

from .holding import Holding
from .intake import Newest
from .lookout import LEEWAY_SECONDS, Lookout
from .profile import Profile, profile_of

Notice = dict[str, Any]  # a `silent` or `resumed` event
News = tuple[Event | Notice, bool]  # and whether it came of backfill
Reason = Literal["late", "future", "refused"]

DROPPING_SECONDS = 900  # a stream counts as dropping points for this long after the last
_DROP_NOTE_SECONDS = 60  # each note costs a save


class Drop(NamedTuple):
    reason: Reason
    at: float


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
    lookout: Lookout = field(default_factory=Lookout)
    drop: Drop | None = None  # the last that was noted

    # What it has produced since the store last took it.
    records: bytearray = field(default_factory=bytearray)
    news: list[News] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    needs_saving: bool = False  # something has happened that replaying the records would not bring back
    restarted: bool = False  # what the store has of its points is void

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
        return time > self.newest.time and bool(usual) and self.lookout.doubted is None

    def forget_false_start(self, time: float, now: float) -> None:
        """A stream's first point has no pace to be judged by, so it is applied, and taken back if need be."""
        alone = self.count + self.profile.counter <= 1 and not self.held
        if alone and max(time, now) + LEEWAY_SECONDS < self.newest.time:
            self.engine, self.newest, self.count, self.records = (
                Engine(self.settings),
                Newest(),
                0,
                bytearray(),
            )
            self.restarted = True
            self.note_drop("future", now)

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
            if self.lookout.doubted:
                points = points.take(~self.lookout.repeats(points))
        return points, late

    def screen(self, points: Points, now: float) -> Points:
        """Of admitted points, and of one that was doubted before, those that can be trusted now."""
        lookout, newest, lateness = self.lookout, self.newest.time, self.settings.lateness
        if self.profile.holds:  # it would take the others with it when its wait is over
            newest = max(newest, self.held.last_time() if self.held else now)
        doubted, stride = lookout.doubted, lookout.stride
        points, refuted = lookout.decide(points, lateness)
        if refuted:
            self.note_drop("future", now)
        points = lookout.screen(points, newest, now - self.heard, now, lateness)
        self.needs_saving |= lookout.doubted is not doubted or lookout.stride != stride
        return points

    def note_drop(self, reason: Reason, now: float) -> None:
        if reason == "future" or self.is_due_a_note(now):
            self.drop, self.needs_saving = Drop(reason, now), True

    def is_due_a_note(self, now: float) -> bool:
        return not self.drop or now > self.drop.at + _DROP_NOTE_SECONDS

    def dropping(self, now: float) -> Drop | None:
        """The last drop, if it is recent or no point has been taken since."""
        return self.drop if self.drop and self.drop.at > min(now - DROPPING_SECONDS, self.heard) else None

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
        ripe = self.held.first_arrival() + self.settings.lateness if self.held else math.inf
        return min(ripe, self._silent_at(), self.lookout.due(), self.expires_at())

    def expires_at(self) -> float:
        after = self.profile.settings.expire_after
        return math.inf if after is None or self.held else self.heard + after

    def notice_silence(self, now: float) -> None:
        if now >= self._silent_at():
            self.silent = True
            self._notify("silent", now)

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
