"""The memory as Python sees it: new, described, and checked when it is loaded."""

from math import isfinite

import numpy as np

from streaming_core.arrays import F64
from streaming_core.kernel import report as R
from streaming_core.kernel.model import CHANNELS, ModelSettings
from streaming_core.models.auto import channel as H
from streaming_core.models.auto import clock as C
from streaming_core.models.auto import cycles, forecasts, grading, ledger, recent, rings, spread, swings
from streaming_core.models.auto import memory as M
from streaming_core.results import Cycle

_RINGS = H.CYCLES + cycles.POINT_RING, H.CYCLES + cycles.SLOT_RING
_FIXED = [
    *(H.CYCLES + cycles.MODE, H.CYCLES + cycles.SEASON),
    *(ring + column for ring in _RINGS for column in (rings.START, rings.STRIDE, rings.LENGTH)),
]
_COUNTS = [
    *(
        H.JUMP_AGE,
        H.SINCE_STEP,
        H.RECENT + recent.FORGOTTEN,
        H.SWINGS + swings.AGE,
        H.CYCLES + cycles.SLOT_WIDTH,
    ),
    *(ring + column for ring in _RINGS for column in (rings.OPEN, rings.KEPT, rings.POINTS)),
    *(H.SPREAD + spread.FIRST_TEST + test * spread.TEST_SIZE + spread.RUN for test in range(spread.TESTS)),
]
_LARGEST_COUNT = 2.0**62


def new_memory(settings: ModelSettings, channels: int, penalty: float) -> F64:
    memory = np.zeros(M.start_of_open(channels, M.OPEN_ASPECTS))
    memory[CHANNELS] = channels
    for channel, state in enumerate(channels_of(memory)):
        state[:] = H.new_state(penalty / channels, settings.season, channel, channels)
    return memory[CHANNELS + 1 :]


def channels_of(memory: F64) -> F64:
    """A row for each."""
    return memory[M.FIRST_CHANNEL : M.start_of_open(int(memory[CHANNELS]), 0)].reshape(-1, H.SIZE)


def bulk_needed(memory: F64) -> float:
    return max(rings.reach(state[start:]) for state in channels_of(memory) for start in _RINGS)


def cycle_of(memory: F64) -> Cycle | None:
    """That of the first channel to follow one."""
    clock = memory[M.CLOCK :]
    for state in channels_of(memory)[:, H.CYCLES :]:
        if name := R.CYCLES[grading.cycle_name(state, clock)]:
            seconds = float(cycles.seconds_of(state, clock))
            points = seconds / C.spacing(clock) if clock[C.GAPS] else np.nan
            if not isfinite(seconds) or state[cycles.MODE] == cycles.GIVEN_POINTS:
                points = state[cycles.SEASON] or state[cycles.FORECASTS + forecasts.LAG]
            return Cycle(
                name, seconds if isfinite(seconds) else None, round(points) if isfinite(points) else None
            )
    return None


def is_sound(memory: F64, fresh: F64) -> bool:
    """Only these floats ever become an index, the end of a loop, or a whole number in an event."""
    channels, clock, states = int(memory[CHANNELS]), memory[M.CLOCK :], channels_of(memory)
    own = memory[M.start_of_open(channels, 0) :].reshape(M.OPEN_ASPECTS, -1)
    entries = memory[M.LEDGER : M.FIRST_CHANNEL].reshape(ledger.ENTRIES, -1)
    lags = states[:, H.CYCLES + cycles.FORECASTS + forecasts.LAG : H.RECENT : forecasts.SIZE]
    counts = memory[[M.FIRST_INDEX, M.CLOCK + C.COUNT, M.CLOCK + C.POSITION]], entries[:, ledger.ID]
    return bool(
        all(((part >= 0) & (part < _LARGEST_COUNT)).all() for part in (*counts, states[:, _COUNTS]))
        and (states[:, _FIXED] == channels_of(fresh)[:, _FIXED]).all()
        and (states[:, H.RECENT + recent.COUNT] == clock[C.COUNT]).all()
        and memory[M.TIMES + recent.COUNT] == clock[C.COUNT]
        and np.isfinite([*states[:, H.CYCLES + cycles.FIRST_EDGE], clock[C.GAP]]).all()
        and np.isin(states[:, H.CYCLES + cycles.FOLLOWED], range(cycles.KINDS)).all()
        and ((lags == 0) | ((lags >= 1) & (lags <= cycles.SLOTS))).all()
        and np.isin(entries[:, ledger.SEVERITY], (R.MAJOR, R.MINOR)).all()
        and np.isin(own[:, M.CHANNEL], range(channels)).all()
        and all(R.is_readable(report) for report in own[:, M.REPORT :])
    )
