"""Live detection with the whole history at hand."""

import threading
from collections.abc import Callable
from math import inf, nan
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from streaming_core.arrays import F64, I64
from streaming_core.choice import choose
from streaming_core.engine import Engine
from streaming_core.errors import InputError, StateError
from streaming_core.frames import unframed, usual_gap
from streaming_core.models.custom import Fitness
from streaming_core.points import Points, gather
from streaming_core.results import Block, Cycle, Event
from streaming_core.saving.history import Facts, History, history_of
from streaming_core.settings import Settings

_NUMBERS = (float, int)
Entries = TypeVar("Entries", F64, I64)


class Detector:
    """Grows the optimal partition of a series as its points arrive, and reports how it changes.

    The arrays and the events are the same however the points are batched. The method is that of
    Jackson, Scargle et al., "An Algorithm for Optimal Partitioning of Data on an Interval".

    >>> detector = Detector(model="gaussian", sigma=1.0, penalty=10.0)
    >>> [(event.type, event.index) for event in detector.update([0] * 20 + [9] * 3)]
    [('detected', 20)]
    """

    def __init__(self, model: str | Fitness = "auto", **settings: Any) -> None:
        self._engine = Engine(*choose(model, settings))
        self._fitness = None if isinstance(model, str) else model
        self._opt, self._lastchange = np.zeros(1), np.zeros(1, np.int64)  # longer than they need be
        self._push: Callable[[float, float], bool] | None = None
        self._lock = threading.RLock()  # two threads in the kernels at once would overrun their tables
        self._final: list[Block] = []
        self._undescribed: list[F64] = []  # later final blocks, as rows of the log until someone asks
        self._timed: bool | None = None
        self._newest = (-inf, 0.0)
        self._pace: float | None = None  # seconds a point, if the times have come from a pandas index
        self.skipped = {"missing": 0, "late": 0}
        """Points that became no cell: None or NaN, or older than an earlier call's newest."""

    def update(
        self,
        values: ArrayLike | None = None,
        times: ArrayLike | None = None,
        *,
        sigma: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        trials: ArrayLike | None = None,
    ) -> list[Event]:
        """Add a point, or an array of them with a column for each channel. Returns the events caused.

        Without times, a point's time is its position among the usable points. A pandas object has
        its times in its index, and bare numbers after it go on at its pace. Input that is refused
        changes nothing.
        """
        with self._lock:
            engine, push = self._engine, self._push
            # One plain number is the commonest call, and goes straight to the kernel.
            if (
                push
                and isinstance(values, _NUMBERS)
                and engine.least_value <= values <= engine.most_value
                and sigma is exposure is trials is None
                and (not self._timed if times is None else self._comes_next(times))
            ):
                self._push = None  # or Ctrl-C here could leave it armed, with no room in its tables
                if push(nan if times is None else self._newest[0], values + 0.0):
                    return self._news()
                self._push = push
                return []
            columns = {"sigma": sigma, "exposure": exposure, "trials": trials}
            rows = self.count + self.skipped["missing"]
            values, found = (values, times) if self._timed is False else unframed(values, times)
            points, missing = gather(
                engine.settings, values, found, model=engine.model, rows_before=rows, **columns
            )
            timed = found is not None or engine.model.times_alone
            if not timed and self._pace:
                points.times, timed = self._newest[0] + self._pace * np.arange(1, len(points) + 1), True
            previous, events = self._newest[0], self._extend(points, missing, timed)
            if times is None and found is not None and points.times is not None:
                self._pace = usual_gap(np.append(previous, points.times)) or self._pace or 1.0
            return events

    def _comes_next(self, time: object) -> bool:
        """If a time is a plain number after the newest, make it the newest."""
        if self._timed and isinstance(time, _NUMBERS) and self._newest[0] < time < 2**53:
            self._newest = (float(time), 0.0)
            return True
        return False

    def _news(self) -> list[Event]:
        events, blocks = self._engine.news()
        self._final_blocks().extend(blocks)
        self._arm()
        return events

    def _reserve(self, points: int) -> None:
        """Room for that many points and one more. Entries never change, so old views stay true."""
        size = self.count + 1
        if size + points >= len(self._opt):
            opt, lastchange = np.empty(2 * size + points), np.empty(2 * size + points, np.int64)
            opt[:size], lastchange[:size] = self._opt[:size], self._lastchange[:size]
            self._opt, self._lastchange = opt, lastchange

    def _arm(self) -> None:
        """Make ready for a lone number."""
        # A season without times counts missing points too, which the kernel cannot.
        if self._timed or self.settings.given_season is None:
            self._reserve(0)
            self._push = self._engine.pusher(self._opt, self._lastchange)

    def _extend(self, points: Points, missing: int, timed: bool) -> list[Event]:
        if len(points) and self._timed not in (None, timed):
            raise InputError("times", f"earlier points had {'none' if timed else 'times'}: give all or none")
        late = points.older_than(*self._newest)
        if late:
            points = points.take(slice(late, None))
        self._push = None  # the arrays may move, and a failure below replaces the head
        self._reserve(len(points))
        room = self._opt[self.count + 1 :], self._lastchange[self.count + 1 :], np.empty(0)
        growth = self._engine.grow(points, room)
        self.skipped["missing"] += missing
        self.skipped["late"] += late
        if not len(points):
            return []
        self._timed = timed
        if timed and points.times is not None:
            self._newest = (float(points.times[-1]), 0.0 if points.fine is None else float(points.fine[-1]))
        self._arm()
        if len(growth.block_rows):
            self._undescribed.append(growth.block_rows)
        return growth.events

    @property
    def settings(self) -> Settings:
        return self._engine.settings

    @property
    def count(self) -> int:
        """Cells so far."""
        return self._engine.count

    @property
    def opt(self) -> F64:
        """opt[n] is the fitness, less penalties, of the best partition of the first n cells."""
        with self._lock:
            return _read_only(self._opt[: self.count + 1])

    @property
    def lastchange(self) -> I64:
        """lastchange[n] is where the last block of that partition starts."""
        with self._lock:
            return _read_only(self._lastchange[: self.count + 1])

    @property
    def exact(self) -> bool:
        """False once `max_candidates` has forced out a candidate that might have won."""
        return self._engine.exact

    @property
    def cycle(self) -> Cycle | None:
        """The cycle from which points are expected, if any."""
        return self._engine.cycle

    @property
    def blocks(self) -> list[Block]:
        with self._lock:
            return self._final_blocks() + self._engine.open_blocks()

    @property
    def change_points(self) -> list[int]:
        lastchange = self.lastchange
        found = [len(lastchange) - 1]
        while found[-1]:
            found.append(int(lastchange[found[-1]]))
        return found[-2:0:-1]

    def _final_blocks(self) -> list[Block]:
        for rows in self._undescribed:
            self._final += self._engine.blocks(rows)
        self._undescribed.clear()
        return self._final

    def to_bytes(self) -> bytes:
        with self._lock:
            facts = Facts.model_construct(
                settings=self.settings.model_dump(exclude_defaults=True),
                own_fitness=self._fitness is not None,
                timed=self._timed,
                newest=self._newest if self._timed else None,
                pace=self._pace,
                skipped=self.skipped,
                blocks=self._final_blocks(),
            )
            return History(facts, self._engine.to_bytes(), self.opt, self.lastchange).to_bytes()

    @classmethod
    def from_bytes(cls, data: bytes, model: Fitness | None = None) -> Self:
        """Load what `to_bytes` saved. A fitness of your own is code, so pass it again as `model`."""
        history = history_of(bytes(data))
        facts = history.facts
        if facts.own_fitness != (model is not None):
            raise InputError("model", "pass it if, and only if, the detector had a fitness of your own")
        name = facts.settings.pop("model", "auto")
        try:
            detector = cls(name if model is None else model, **facts.settings)
        except InputError as error:
            if error.field == "model":
                raise
            raise StateError(f"this version cannot use the saved Detector's settings: {error}") from error
        detector._engine = Engine.from_bytes(detector.settings, history.head, detector._engine.model)
        if detector.count != len(history.opt) - 1:
            raise StateError("this saved Detector is damaged: its head and its arrays differ in length")
        detector._opt, detector._lastchange = history.opt, history.lastchange
        detector._final, detector._timed, detector.skipped = facts.blocks, facts.timed, facts.skipped
        detector._newest, detector._pace = facts.newest or detector._newest, facts.pace
        return detector

    def __reduce__(self) -> tuple[Any, ...]:
        """The head holds addresses of compiled code, so copies and pickles go through the byte format."""
        return type(self).from_bytes, (self.to_bytes(), self._fitness)


def _read_only(view: Entries) -> Entries:
    view.flags.writeable = False
    return view
