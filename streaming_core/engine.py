"""A detector without its history: just the small head that the next cell needs."""

from collections.abc import Callable, Sequence
from functools import partial
from math import inf, nan
from typing import NamedTuple, Self

import numpy as np

from streaming_core.arrays import F64, I64
from streaming_core.errors import InputError
from streaming_core.kernel import layout as L
from streaming_core.kernel.entries import add_point, add_point_to, add_points, measure_blocks
from streaming_core.kernel.model import Model
from streaming_core.kernel.report import ASPECTS, events_of
from streaming_core.kernel.state import NO_COLUMN, NO_TABLE, State
from streaming_core.models import MODELS, model_named
from streaming_core.points import Points
from streaming_core.results import Block, Cycle, Event
from streaming_core.saving.head import PARTS, load, to_parts
from streaming_core.sensitivity import penalty_for
from streaming_core.settings import LARGEST, Settings

# Each candidate costs about 150 bytes of head. A model of one mean seldom needs a hundred;
# one with no safe test keeps all that it may, and scores each at every cell.
MAX_CANDIDATES = 5_000
MAX_UNPRUNED_CANDIDATES = 1_000
_SIGNS = {"both": 0, "up": 1, "down": -1}


class Step(NamedTuple):
    """What some points added: an entry of each array for each new cell, and the blocks now final."""

    opt: F64
    lastchange: I64
    events: list[Event]
    blocks: list[Block]
    expected: F64 = NO_COLUMN
    """NaN where the model follows no cycle or trend."""
    used: int = 0
    """The points taken: all, unless `max_work` stopped it."""


class Growth(NamedTuple):
    """A step whose blocks are still rows of the log."""

    opt: F64
    lastchange: I64
    events: list[Event]
    block_rows: F64
    expected: F64
    used: int


class Engine:
    __slots__ = ("_saved", "_state", "address", "least_value", "model", "most_value", "settings", "upgraded")
    PARTS = PARTS

    def __init__(self, settings: Settings, model: Model | None = None) -> None:
        self.settings = settings
        self.model = model = model or model_named(settings.model)
        # The values that `push` can take: none, unless each point is one number and makes one cell.
        self.least_value = inf if model.times_alone or model.prepare else 0.0 if model.counted else -LARGEST
        self.most_value = 1.0 if model.column == "trials" else LARGEST
        self.address = 0.0  # of the head, where `fleet` may advance it
        self.upgraded = False  # whether it was loaded from an older version's bytes
        self._state: State | None = None  # made by the first points, which bring the number of channels
        self._saved: tuple[int, ...] | None = None  # a hash of each later part as last saved, if known

    @property
    def count(self) -> int:
        return int(self._state.head[L.COUNT]) if self._state else 0

    @property
    def exact(self) -> bool:
        return not self._state or bool(self._state.head[L.EXACT])

    @property
    def work(self) -> float:
        """Candidates scored or tested since this object was made, at tens of nanoseconds each."""
        return float(self._state.head[L.WORK]) * self._state.channels if self._state else 0.0

    @property
    def work_left(self) -> float:
        """Of the last call's `max_work`."""
        return (
            float(self._state.head[L.WORK_LIMIT]) * self._state.channels - self.work if self._state else inf
        )

    @property
    def candidates(self) -> int:
        """Rows in the head: the candidates, and the change points on their paths."""
        return int(self._state.head[L.SETTLED] + self._state.head[L.FILLED]) if self._state else 0

    @property
    def nbytes(self) -> int:
        """The memory that its arrays take."""
        return self._state.nbytes if self._state else 0

    @property
    def cycle(self) -> Cycle | None:
        return self.model.cycle(self._state.memory) if self._state else None

    def accepts(self, value: float) -> bool:
        """Whether `push` can take this value."""
        return self.least_value <= value <= self.most_value

    def push(
        self, value: float, time: float, fine: float = 0.0
    ) -> tuple[float, int, Sequence[Event], Sequence[Block]]:
        """Add one point that `accepts` allows: its opt and lastchange, events, and blocks now final."""
        state = self._state or self.begin(1)
        opt, lastchange, news = add_point(state.head, float(time), float(fine), float(value))
        return (opt, lastchange, *self.news()) if news else (opt, lastchange, (), ())

    def pusher(self, opt: F64, lastchange: I64) -> Callable[[float, float], bool]:
        """`push` at its cheapest, as a function of time and value that writes into the whole arrays.

        They need a spare entry. When it returns true, read the `news` and make sure of another.
        """
        state = self._state or self.begin(1)
        push = partial(add_point_to, state.head, opt, lastchange)
        vars(push)["state"] = state  # the head has only the addresses of the tables, and keeps none alive
        return push

    def news(self) -> tuple[list[Event], list[Block]]:
        state = self._state or self.begin(1)
        event_rows, block_rows = state.read_log()
        state.make_room(1)
        return events_of(event_rows, state.channels), self.blocks(block_rows)

    def extend(self, points: Points, max_work: float = inf) -> Step:
        """Add points, none of them older than those before. It stops soon after `max_work` is spent."""
        count = len(points)
        growth = self.grow(
            points, (np.empty(count), np.empty(count, np.int64), np.full(count, nan)), max_work
        )
        return Step(*growth[:3], self.blocks(growth.block_rows), growth.expected, growth.used)

    def grow(self, points: Points, into: tuple[F64, I64, F64] | None = None, max_work: float = inf) -> Growth:
        """`into` offers opt, lastchange and expected, with an entry for each point. The last may be empty."""
        count, channels = points.values.shape
        opt, lastchange, expected = into or (np.empty(count), np.empty(count, np.int64), NO_COLUMN)
        if not count:
            return Growth(opt[:0], lastchange[:0], [], NO_TABLE, expected[:0], 0)
        if self._state and self._state.channels != channels:
            raise InputError("values", f"expected {self._state.channels} a point, as before, got {channels}")
        if self.model.prepare:
            times = np.arange(count, dtype=float) + self.count if points.times is None else points.times
            points = Points(self.model.prepare(points.values, times), points.times, points.fine)
        state = self._state or self.begin(channels)
        columns, scorer = kernel_columns(points), state.scorer
        backup = self.to_bytes() if scorer else b""

        first, used, cells, events, blocks = self.count, 0, 0, [], []
        while True:
            state.make_room(count - used)
            times, fine, values, weights = (column[used:] for column in columns)
            entries = opt[cells:], lastchange[cells:], expected[cells:]
            used += add_points(state.head, times, fine, values, weights, *entries, float(max_work))
            cells, max_work = self.count - first, self.work_left
            event_rows, block_rows = state.read_log()
            events += events_of(event_rows, state.channels)
            blocks.append(block_rows)
            if used == count or max_work < 0:
                break
        state.make_room(1)
        if scorer and scorer.failure:
            self._load(backup)
            raise scorer.failure
        return Growth(opt[:cells], lastchange[:cells], events, np.concatenate(blocks), expected[:cells], used)

    def blocks(self, rows: F64) -> list[Block]:
        """Describe rows of the log."""
        if not self._state or not len(rows):
            return []
        state, blocks = self._state, []
        for _, start, end, start_time, end_time, *summary in rows[
            :, : L.BLOCK_SUMMARY + state.width
        ].tolist():
            level, parameters = self.model.describe(summary, state.memory, start_time, end_time)
            blocks.append(Block(int(start), int(end), start_time, end_time, level, parameters))
        return blocks

    def changes_between(self, rows: F64) -> list[Event]:
        """A `final` event for each two neighbouring rows of blocks, as of the last one's last cell."""
        if not self._state or len(rows) < 2:
            return []
        reports = np.empty((len(rows) - 1, self._state.log.shape[1]))
        measure_blocks(self._state.head, np.ascontiguousarray(rows), reports)
        if self._state.scorer and self._state.scorer.failure:
            raise self._state.scorer.failure
        return events_of(reports, self._state.channels)

    def open_block_rows(self) -> F64:
        return self._state.open_block_rows() if self._state else NO_TABLE

    def open_blocks(self) -> list[Block]:
        """The best partition after the last final block."""
        return self.blocks(self.open_block_rows())

    def retune(self, settings: Settings) -> None:
        """Take new alert settings. Changes that the old ones filtered out stay untold."""
        self.settings, size = settings, settings.min_change or 0.0
        absolute, share = (0.0, float(size[:-1]) / 100) if isinstance(size, str) else (size, 0.0)
        filters = [_SIGNS[settings.direction], absolute, share]
        if not self._state:
            return
        head, changes = self._state.head, self._state.changes
        if head[L.WANTED_SIGN : L.MIN_SHARE + 1].tolist() != filters:
            head[L.WANTED_SIGN : L.MIN_SHARE + 1] = filters
            changes[changes[:, L.STAGE] == L.FILTERED, L.STAGE] = L.SILENCED
        head[L.CONFIRM], wanted = self._confirm(), settings.aspects or ASPECTS
        head[L.UNWANTED_ASPECTS] = sum(1 << bit for bit, aspect in enumerate(ASPECTS) if aspect not in wanted)

    def to_bytes(self) -> bytes:
        """The head, versioned and checksummed. The settings are not in it."""
        return b"".join(self._parts())

    def changed_parts(self) -> dict[int, bytes]:
        """`to_bytes` in numbered parts, less those that are as they were at the last call or the load.

        Part 0 is always given. The others hold what is bulky and slow to change, and may be empty.
        """
        parts, before = self._parts(), self._saved
        self._saved = now = tuple(map(hash, parts[1:]))
        return {i: part for i, part in enumerate(parts) if not i or not before or now[i - 1] != before[i - 1]}

    def _parts(self) -> list[bytes]:
        return to_parts(self._state) if self._state else [b""] * PARTS

    @classmethod
    def from_bytes(cls, settings: Settings, data: bytes, model: Model | None = None) -> Self:
        engine = cls(settings, model)
        if data:
            engine._load(data)
        return engine

    def _load(self, data: bytes) -> None:
        state, later_parts = load(data, self.model, self.settings, self._memory)
        self.upgraded, self._saved = not later_parts, tuple(map(hash, later_parts)) if later_parts else None
        self._adopt(state)

    def begin(self, channels: int) -> State:
        """Make the state of a stream with no cells."""
        state = State(self.model, self._memory(channels), self.settings.timezone)
        min_size = self.settings.min_size
        state.start(self._penalty(channels), min_size or self.model.least_size, self._max_candidates())
        self._adopt(state)
        return state

    def _adopt(self, state: State) -> None:
        # A fitness in Python needs `grow` to prepare its points, and to undo a failure.
        self._state, self.address = state, 0.0 if self.model.score else float(state.head.ctypes.data)
        if state.channels > 1:
            self.least_value = inf
        self.retune(self.settings)
        state.make_room(1)

    def _memory(self, channels: int) -> F64:
        return np.append(float(channels), self.model.memory(self.settings, channels, self._penalty(channels)))

    def _penalty(self, channels: int) -> float:
        return penalty_for(self.settings, self.model.name, channels)

    def _max_candidates(self) -> float:
        return max_candidates_for(self.settings, self.model)

    def _confirm(self) -> int:
        return self.settings.confirm or L.BY_EVIDENCE


def max_candidates_for(settings: Settings, model: Model) -> int:
    return settings.max_candidates or (MAX_CANDIDATES if model.slack < inf else MAX_UNPRUNED_CANDIDATES)


def warm_up() -> None:
    """Compile the kernels of an engine of any model, or load them from the cache."""
    for name in MODELS:
        Engine(Settings(model=name)).extend(Points(np.ones((2, 1)), np.arange(2.0)))
    Engine(Settings()).push(0.0, 0.0)
    Engine(Settings()).extend(Points(np.ones((2, 2))))
    engine = Engine(Settings())
    engine.pusher(np.zeros(3), np.zeros(3, np.int64))(0.0, 0.0)
    engine.changes_between(engine.open_block_rows().repeat(2, axis=0))
    Engine.from_bytes(Settings(), engine.to_bytes())


def kernel_columns(points: Points) -> tuple[F64, F64, F64, F64]:
    """Times, their fine parts, values and weights, as the kernels take them."""
    return (
        _for_kernel(points.times, NO_COLUMN),
        _for_kernel(points.fine, NO_COLUMN),
        _for_kernel(points.values, NO_TABLE),
        _for_kernel(points.weights, NO_TABLE),
    )


def _for_kernel(column: F64 | None, absent: F64) -> F64:
    """Any other layout would make Numba compile the kernel anew."""
    if column is None:
        return absent
    return column if column.flags.carray else np.array(column, order="C")
