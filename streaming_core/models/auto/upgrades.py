"""A stream that release 0.1 saved, in format 1, as one of today's.

Its cells and changes stay as they are. It keeps what it knew of its noise, wander and season, so
that its next cells weigh about as much as they would have. The numbers here describe released bytes.
"""

import numpy as np

from streaming_core.arrays import F64
from streaming_core.kernel import layout as L
from streaming_core.kernel.model import Saved
from streaming_core.models.auto import channel as H
from streaming_core.models.auto import clock as C
from streaming_core.models.auto import conditioner as K
from streaming_core.models.auto import (
    cycles,
    expectation,
    forecasts,
    holds,
    noise,
    outliers,
    rings,
    swings,
    wander,
)
from streaming_core.models.auto import memory as M
from streaming_core.models.auto.stored import channels_of

_CHANNEL = 72  # floats
_COUNT, _QUANTUM, _SCALES, _LONGEST_BURSTS = 0, 13, 35, (61, 63)
_KEPT = {  # a place in today's conditioner, and the old one
    K.COUNT: _COUNT,
    K.PENALTY: 1,
    K.PREVIOUS: 2,
    K.ORIGIN: 3,
    K.UNIT: 4,
    K.LAST_CELL: 5,
    K.NOISE + noise.RECENT: 6,
    K.NOISE + noise.MEDIUM: 7,
    K.NOISE + noise.USUAL: 8,
    K.NOISE + noise.AGE: 10,
    K.NOISE + noise.FLICKER: 14,
    K.NOISE + noise.GRAIN: 15,
    K.WANDER + wander.PERSISTENCE: 21,
    K.WANDER + wander.FACTOR: 22,
    K.OUTLIERS + outliers.LEVEL: 55,
    K.OUTLIERS + outliers.DWELL: 57,
    K.OUTLIERS + outliers.RUN: 58,
    K.OUTLIERS + outliers.IS_SUDDEN: 60,
    K.HOLDS + holds.HELD: 65,
    K.HOLDS + holds.STEPS: 66,
    K.HOLDS + holds.LOG_SIZE: 68,
    K.HOLDS + holds.USUAL_HOLD: 69,
    K.HOLDS + holds.LARGEST: 70,
    K.HOLDS + holds.VARIANCE: 71,
}
_PERIOD, _POSITION, _START, _SLOTS, _VISIT, _FIRST_SLOT, _SLOT_SIZE = 0, 2, 6, 7, 8, 99, 9  # of a season
_NODE_COLUMNS = 8
_CYCLES_FILLED = 3  # with the season's shape, so that it is the median until two new cycles outvote it


def from_format_1(saved: Saved) -> None:
    tables, channels = saved.tables, saved.channels
    old, memory = tables["memory"][1:], saved.fresh.copy()
    memory[M.FIRST_INDEX] = tables["nodes"][-1, 0] + len(tables["tile"])
    for channel, state in enumerate(channels_of(memory)):
        state[H.BLOCK_START] = memory[M.FIRST_INDEX]  # or its last change would be taken for a new shift
        _keep_weights(state, old[channel * _CHANNEL : (channel + 1) * _CHANNEL])
    if abs(tables.pop("drift")[0, 0]) >= 2:  # it was keeping quiet about the stairs of a drift
        stages = tables["changes"][:, L.STAGE]
        stages[stages == L.UNCONFIRMED] = L.SILENCED
    if cycles.is_given(state[H.CYCLES :]):
        _keep_season(saved, memory, state, old[_CHANNEL:])
    else:  # summaries gain an offset for each channel
        width = 1 + 3 * channels
        tables["tile"] = np.insert(tables["tile"], [1 + width] * channels, 0.0, axis=1)
        ends = np.repeat([_NODE_COLUMNS + width, _NODE_COLUMNS + 2 * width], channels)
        tables["nodes"] = np.insert(tables["nodes"], ends, 0.0, axis=1)
    tables["memory"] = memory


def _keep_weights(state: F64, old: F64) -> None:
    own = state[H.CONDITIONER :]
    own[list(_KEPT)] = old[list(_KEPT.values())]
    own[K.NOISE + noise.QUANTUM] = old[_QUANTUM] if old[_QUANTUM] < np.inf else 0.0
    own[K.SIGMA] = np.sqrt(own[K.NOISE + noise.USUAL])
    own[K.WANDER + wander.AGE] = old[_COUNT] // wander.GROUP * wander.GROUP
    scales = own[K.WANDER + wander.FIRST_SCALE : K.OUTLIERS].reshape(wander.SCALES, -1)
    scales[:, [wander.RATIO, wander.SEEN]] = old[_SCALES : _SCALES + 20].reshape(5, 4)[:, :2]
    for sign, longest in zip((0, 1), old[list(_LONGEST_BURSTS)], strict=True):
        side = own[K.OUTLIERS + outliers.UPWARD + sign * outliers.SIDE_SIZE :]
        side[outliers.FAR_POINTS], side[outliers.FOLLOWED] = longest, max(longest - 1, 0.0)
    # Its noise is known, so its first changes need not be doubted as a new stream's are.
    state[H.SWINGS + swings.AGE] = state[H.SWINGS + swings.STRETCH_FROM] = min(old[_COUNT], swings.LEAST_SPAN)


def _keep_season(saved: Saved, memory: F64, state: F64, old: F64) -> None:
    weigher, own = state[H.CONDITIONER :], state[H.CYCLES :]
    offsets = saved.tables["tile"][:, -1], saved.tables["nodes"][:, -6], saved.tables["nodes"][:, -1]
    if not weigher[K.UNIT]:  # nothing but the season has moved it, and its offsets need a unit
        weigher[K.UNIT] = rings.RESOLUTION * (np.abs(np.concatenate(offsets)).max() or 1.0)
    for column in offsets:
        column /= weigher[K.UNIT]
    slots, visit, has_judged = int(old[_SLOTS]), old[_VISIT], weigher[K.COUNT] > 0
    weigher[K.COUNT] = max(weigher[K.COUNT], 1.0)
    shape = old[_FIRST_SLOT::_SLOT_SIZE][:slots] / weigher[K.UNIT]
    if np.isnan(shape).all():
        return
    level = weigher[K.LEVEL] if has_judged else np.nanmean(shape)
    first = max(visit // slots - _CYCLES_FILLED, 0.0) * slots
    ring, width = own[cycles.SLOT_RING :], old[_PERIOD] / slots
    own[cycles.SLOT_WIDTH], own[cycles.FIRST_EDGE] = width, old[_START] + first * width
    forecasts.start(own[cycles.FORECASTS + (cycles.GIVEN - 1) * forecasts.SIZE :], float(slots))
    ring[rings.OPEN] = ring[rings.KEPT] = visit - first
    ring[rings.ORIGIN], ring[rings.UNIT] = level, np.nanstd(shape) or 1.0
    saved.bulk = np.resize((shape - np.nanmean(shape)) / ring[rings.UNIT], int(visit - first))
    memory[M.CLOCK + C.POSITION], state[H.EXPECTATION + expectation.CARRY] = old[_POSITION], -level
    state[H.EXPECTATION + expectation.HAS_BEGUN] = has_judged
