"""A detector without its history: just the small head that the next cell needs."""

from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from typing import NamedTuple, Self

import numpy as np

from streaming_core.arrays import F64, I64
from streaming_core.errors import InputError
from streaming_core.kernel import layout as L
from streaming_core.kernel.entries import add_point, add_point_to
from streaming_core.kernel.log import blocks_of, events_of
from streaming_core.kernel.model import Model
from streaming_core.kernel.state import NO_COLUMN, NO_TABLE, State
from streaming_core.models import MODELS, model_named
from streaming_core.points import Points
from streaming_core.results import Block, Event
from streaming_core.sensitivity import penalty_for
from streaming_core.settings import LARGEST, Settings

# Each candidate costs about 150 bytes of head. A model of one mean seldom needs a hundred;
# one with no safe test keeps all that it may, and scores each at every cell.
MAX_CANDIDATES = 5_000
MAX_UNPRUNED_CANDIDATES = 1_000
_DIRECTIONS = {"both": 0, "up": 1, "down": -1}


class Step(NamedTuple):
    """What some points added: an entry of each array for each new cell, and the blocks now final."""

    opt: F64
    lastchange: I64
    events: list[Event]
    blocks: list[Block]


class Growth(NamedTuple):
    """A step whose blocks are still rows of the log."""

    opt: F64
    lastchange: I64
    events: list[Event]
    block_rows: F64


class Engine:
    __slots__ = ("_state", "least_value", "model", "most_value", "settings")

    def __init__(self, settings: Settings, model: Model | None = None) -> None:
        self.settings = settings
        model = model or model_named(settings.model)
        self.model = model = model.variant(settings) or model
        # The values that `push` can take: none, unless each point is one number and makes one cell.
        self.least_value = inf if model.times_alone or model.prepare else 0.0 if model.counted else -LARGEST
        self.most_value = 1.0 if model.column == "trials" else LARGEST
        self._state: State | None = None  # made by the first points, which bring the number of channels

    @property
    def count(self) -> int:
        return int(self._state.head[L.COUNT]) if self._state else 0

    @property
    def exact(self) -> bool:
        return not self._state or bool(self._state.head[L.EXACT])

    @property
    def work(self) -> float:
        """Candidates scored or tested since this object was made."""
        return float(self._state.head[L.WORK]) * self._state.channels if self._state else 0.0

    @property
    def candidates(self) -> int:
        """Rows in the head: the candidates, and the change points on their paths."""
        return int(self._state.head[L.SETTLED] + self._state.head[L.FILLED]) if self._state else 0

    def accepts(self, value: float) -> bool:
        """Whether `push` can take this value."""
        return self.least_value <= value <= self.most_value

    def push(self, value: float, time: float) -> tuple[float, int, Sequence[Event], Sequence[Block]]:
        """Add one point that `accepts` allows: its opt and lastchange, events, and blocks now final."""
        state = self._state or self._begin(1)
        opt, lastchange, news = add_point(state.head, float(time), float(value))
        return (opt, lastchange, *self.news()) if news else (opt, lastchange, (), ())

    def pusher(self, opt: F64, lastchange: I64) -> Callable[[float, float], bool]:
        """`push` at its cheapest, as a function of time and value that writes into the whole arrays.

        They need a spare entry. When it returns true, read the `news` and make sure of another.
        """
        state = self._state or self._begin(1)
        push = partial(add_point_to, state.head, opt, lastchange)
        vars(push)["state"] = state  # the head has only the addresses of the tables, and keeps none alive
        return push

    def news(self) -> tuple[list[Event], list[Block]]:
        state = self._state or self._begin(1)
        event_rows, block_rows = state.read_log()
        state.make_room(1)
        return events_of(event_rows, state.channels), self.blocks(block_rows)

    def extend(self, points: Points) -> Step:
        """Add points, none of them older than those before."""
        growth = self.grow(points)
        return Step(*growth[:3], self.blocks(growth.block_rows))

    def grow(self, points: Points, into: tuple[F64, I64] | None = None) -> Growth:
        """`into` offers arrays for opt and lastchange, with an entry for each point."""
        count, channels = points.values.shape
        opt, lastchange = into or (np.empty(count), np.empty(count, np.int64))
        if not count:
            return Growth(opt[:0], lastchange[:0], [], NO_TABLE)
        if self._state and self._state.channels != channels:
            raise InputError("values", f"expected {self._state.channels} a point, as before, got {channels}")
        values = points.values
        if self.model.prepare:
            times = np.arange(count, dtype=float) + self.count if points.times is None else points.times
            values = self.model.prepare(values, times)
        state = self._state or self._begin(channels)
        columns = (points.times, NO_COLUMN), (points.fine, NO_COLUMN), (values, NO_TABLE)
        arrays = [_for_kernel(*column) for column in (*columns, (points.weights, NO_TABLE))]
        backup = state.to_bytes() if self.model.score else b""

        used, cells, events, blocks = 0, 0, [], []
        while used < count:
            before = self.count
            state.make_room(count - used)
            rest = [array[used:] for array in arrays]
            used += state.add(rest, opt[cells:], lastchange[cells:])
            cells += self.count - before
            event_rows, block_rows = state.read_log()
            events += events_of(event_rows, state.channels)
            blocks.append(block_rows)
        state.make_room(1)
        if state.scorer and state.scorer.failure:
            self._load(backup)
            raise state.scorer.failure
        return Growth(opt[:cells], lastchange[:cells], events, np.concatenate(blocks))

    def blocks(self, rows: F64) -> list[Block]:
        return blocks_of(rows, self.model, self._state) if self._state and len(rows) else []

    def open_block_rows(self) -> F64:
        return self._state.open_block_rows() if self._state else NO_TABLE

    def open_blocks(self) -> list[Block]:
        """The best partition after the last final block."""
        return self.blocks(self.open_block_rows())

    def retune(self, settings: Settings) -> None:
        """Take new alert settings. Changes that the old ones filtered out stay untold."""
        self.settings = settings
        if not self._state:
            return
        size, head, changes = settings.min_change or 0.0, self._state.head, self._state.changes
        absolute, share = (0.0, float(size[:-1]) / 100) if isinstance(size, str) else (size, 0.0)
        filters = [_DIRECTIONS[settings.direction], absolute, share]
        if head[L.DIRECTION : L.MIN_SHARE + 1].tolist() != filters:
            head[L.DIRECTION : L.MIN_SHARE + 1] = filters
            changes[changes[:, L.STAGE] == L.FILTERED, L.STAGE] = L.SILENCED
        head[L.CONFIRM] = self._confirm()

    def to_bytes(self) -> bytes:
        """The head, versioned and checksummed. The settings are not in it."""
        return self._state.to_bytes() if self._state else b""

    @classmethod
    def from_bytes(cls, settings: Settings, data: bytes, model: Model | None = None) -> Self:
        engine = cls(settings, model)
        if data:
            engine._load(data)
        return engine

    def _load(self, data: bytes) -> None:
        self._adopt(State.from_bytes(self.model, data, self._memory))

    def _adopt(self, state: State) -> None:
        self._state = state
        if state.channels > 1:
            self.least_value = inf
        self.retune(self.settings)

    def _begin(self, channels: int) -> State:
        state = State(self.model, self._memory(channels))
        min_size = self.settings.min_size or self.model.least_size
        state.start(self._penalty(channels), min_size, self._max_candidates())
        self._adopt(state)
        return state

    def _memory(self, channels: int) -> list[float]:
        return [channels, *self.model.memory(self.settings, channels, self._penalty(channels))]

    def _penalty(self, channels: int) -> float:
        return penalty_for(self.settings, self.model.name, channels)

    def _max_candidates(self) -> float:
        return max_candidates_for(self.settings, self.model)

    def _confirm(self) -> int:
        return self.settings.confirm or L.BY_EVIDENCE


def max_candidates_for(settings: Settings, model: Model) -> int:
    return settings.max_candidates or (MAX_CANDIDATES if model.slack < inf else MAX_UNPRUNED_CANDIDATES)


def warm_up() -> None:
    """Compile every kernel, or load it from the cache."""
    from streaming_core.series import partition

    for name in MODELS:
        Engine(Settings(model=name)).extend(Points(np.ones((2, 1)), np.arange(2.0)))
    Engine(Settings(season=2)).push(0.0, 0.0)
    Engine(Settings()).extend(Points(np.ones((2, 2))))
    Engine(Settings()).pusher(np.zeros(3), np.zeros(3, np.int64))(0.0, 0.0)
    partition(np.arange(2001.0) % 3)


def _for_kernel(column: F64 | None, absent: F64) -> F64:
    """Any other layout would make Numba compile the kernel anew."""
    if column is None:
        return absent
    return column if column.flags.carray else np.array(column, order="C")
