"""A frame's way through its streams' monitors: admit, hold, make rates, detect, record.

Each step works on whole columns. Only a series that needs more, as for a late point, is looked at alone.
"""

import math
from collections.abc import Sequence

import numpy as np

from streaming_core.arrays import F64, I64, Mask
from streaming_core.fleet import advance_all
from streaming_core.points import Points

from . import records
from .counter import increases
from .frame import Frame, join, offsets_of, take
from .lookout import LEEWAY_SECONDS
from .monitor import Monitor

ACCEPTED, MISSING, LATE, DUPLICATE = range(4)  # the columns of a tally

# Of held points, one write or timer applies about a fifth of a second's worth. The timer comes back for more.
RELEASE_EFFORT = 200_000


class TooMuchWork(Exception):
    """A series ran past `max_work`. The monitors are half done, and must be thrown away."""

    def __init__(self, used: int) -> None:
        self.used = used  # of its points


def append(monitors: Sequence[Monitor], frame: Frame, now: float, backfill: bool, max_work: float) -> I64:
    """Give each monitor its series of a checked frame. Returns a row of tallies for each."""
    tally, channels = np.zeros((len(monitors), 4), np.int64), frame.channels
    tally[:, ACCEPTED] = sizes = frame.sizes
    for place, count in frame.missing.items():
        tally[place, MISSING] = count
    firsts = np.where(sizes > 0, np.append(frame.times, 0)[frame.offsets[:-1]], -math.inf).tolist()
    unusual = [place for place, monitor in enumerate(monitors) if not monitor.simply_takes(firsts[place])]
    if frame.times.max(initial=-math.inf) > now + LEEWAY_SECONDS:
        unusual = sorted({*unusual, *_leaping(monitors, frame, now)})
    takers, parts, holders = monitors, [frame], []
    if unusual:
        usual = np.delete(np.arange(len(monitors)), unusual)
        takers, parts = [monitors[place] for place in usual.tolist()], [take(frame, usual)]
        for place in unusual:
            monitor, timed = monitors[place], place not in frame.untimed
            if timed and sizes[place]:
                monitor.forget_false_start(firsts[place], now)
            points, late = monitor.admit(frame.series(place), timed)
            tally[place, [ACCEPTED, LATE, DUPLICATE]] = len(points), late, sizes[place] - late - len(points)
            if late and not backfill:
                monitor.note_drop("late", now)
            if not len(points):
                continue
            points = monitor.screen(points, now)
            monitor.hear(now, channels)
            if not len(points):
                continue
            if monitor.profile.holds or monitor.held:
                monitor.hold(points, now, backfill)
                holders.append(monitor)
            else:
                takers.append(monitor)
                parts.append(Frame.of(frame.names[place], points, timed))
    for monitor in takers:
        monitor.heard = now
    if takers:
        _extend(takers, join(parts), now, backfill, max_work)
    for monitor in holders:
        release(monitor, now, max_work)
    for place, time in frame.ended.items():
        monitors[place].end(time)
    return tally


def release(monitor: Monitor, now: float, max_work: float = math.inf) -> None:
    """Apply held points that have waited long enough."""
    if (doubted := monitor.lookout.doubted) and now >= monitor.lookout.due():
        monitor.lookout.doubted = None
        monitor.hold(doubted, monitor.heard, False)
    if monitor.held:
        lateness, most = monitor.settings.lateness, RELEASE_EFFORT // monitor.profile.effort(monitor.channels)
        for points, backfill in monitor.held.release(now - lateness if lateness else math.inf, most):
            _extend([monitor], Frame.of("", points), monitor.heard, backfill, max_work)
            monitor.needs_saving = True


def replay(monitors: Sequence[Monitor], stored: Sequence[bytes | bytearray]) -> None:
    """Bring each monitor of one channel up to date with records that it has not seen.

    The records keep the results that they were stored with. Their points caused no event then. If a later
    version's model finds one in them, it is history, and notifies no one.
    """
    table = records.table_of(b"".join(stored), 1)
    offsets = offsets_of(np.array(list(map(len, stored))) // table[0].nbytes)
    points = records.sent_points(table)
    assert points.times is not None
    frame = Frame([""] * len(monitors), offsets, points.times, points.values, points.fine, points.weights)
    _extend(monitors, frame, 0.0, True, math.inf)
    for monitor, data, heard in zip(
        monitors, stored, table[offsets[1:] - 1, records.HEARD].tolist(), strict=True
    ):
        monitor.records[-len(data) :], monitor.heard = data, heard


def _leaping(monitors: Sequence[Monitor], frame: Frame, now: float) -> list[int]:
    """The series whose last point may be from a wrong clock."""
    lasts = np.append(frame.times, -math.inf)[np.where(frame.sizes > 0, frame.offsets[1:] - 1, -1)]
    ahead = np.flatnonzero(lasts > now + LEEWAY_SECONDS)
    return [
        place
        for place, last in zip(ahead.tolist(), lasts[ahead].tolist(), strict=True)
        if not monitors[place].lookout.is_pace(last - monitors[place].newest.time)
    ]


def _extend(monitors: Sequence[Monitor], frame: Frame, now: float, backfill: bool, max_work: float) -> None:
    """Every series has points, and none of them is older than its monitor's newest."""
    table = records.begin(frame.points, now)
    rows, offsets, cells = _cells(monitors, frame, table)
    engines, sizes = [monitor.engine for monitor in monitors], offsets[1:] - offsets[:-1]
    step = advance_all(engines, offsets, cells, max_work)
    if (stopped := step.used < sizes).any():
        raise TooMuchWork(int(step.used[stopped].min()))
    # Where times alone make the cells, there are fewer.
    for place in np.flatnonzero(step.cells < sizes).tolist():
        step.opt[offsets[place] + step.cells[place] : offsets[place + 1]] = np.nan
    table[rows, records.OPT], table[rows, records.LASTCHANGE] = step.opt, step.lastchange
    table[rows, records.EXPECTED] = step.expected
    for place, (events, blocks) in step.news.items():
        monitor = monitors[place]
        monitor.news += [(event, backfill) for event in events]
        monitor.blocks += blocks
        monitor.needs_saving = True
    _record(monitors, frame, table, sizes)


def _cells(monitors: Sequence[Monitor], frame: Frame, table: F64) -> tuple[I64 | slice, I64, Points]:
    """What the engines get: which rows, their offsets, and the points, with counters as rates."""
    counters = [place for place, monitor in enumerate(monitors) if monitor.profile.counter]
    if not counters:
        return slice(None), frame.offsets, frame.points
    size, newest = 8 * frame.channels, [monitors[place].newest for place in counters]
    bases = np.zeros((len(monitors), 2 + frame.channels))
    bases[counters, 0], bases[counters, 1] = [one.time for one in newest], [one.fine for one in newest]
    totals = b"".join([one.values[:size] or bytes(size) for one in newest])
    bases[counters, 2:] = np.frombuffer(totals, "<f8").reshape(len(counters), -1)

    owners = np.repeat(np.arange(len(monitors)), frame.sizes)
    counted = np.flatnonzero(_among(counters, len(monitors))[owners])
    sent, weights, shown = records.channels_of(table)
    readings = np.column_stack([table[counted, records.TIME], table[counted, records.FINE], sent[counted]])
    grown = increases(readings, owners[counted], bases)
    rated = counted[grown.rows]
    shown[counted] = np.nan
    shown[rated] = grown.rates
    points = Points(shown.copy(), frame.times, frame.fine, frame.weights)
    if exposed := [place for place in counters if monitors[place].profile.takes_increases]:
        chosen, points.weights = _among(exposed, len(monitors))[owners[rated]], weights.copy()
        points.values[rated[chosen]] = grown.amounts[chosen]
        points.weights[rated[chosen]] = grown.seconds[chosen]
    if len(rated) == len(counted):
        return slice(None), frame.offsets, points
    rows = np.flatnonzero(~np.isnan(shown[:, 0]))
    return rows, offsets_of(np.bincount(owners[rows], minlength=len(monitors))), points.take(rows)


def _record(monitors: Sequence[Monitor], frame: Frame, table: F64, applied: I64) -> None:
    """Hand each monitor its records, and move its newest time."""
    last, data, size = frame.offsets[1:] - 1, table.data.cast("B"), table[0].nbytes
    times, fine, values = frame.times[last], table[last, records.FINE], frame.values[last]
    repeated = (frame.times[last - 1] == times) & (last > frame.offsets[:-1])
    rows = values.astype("<f8").view(f"V{values[0].nbytes}").ravel().tolist()
    columns = (size * (last + 1), applied, times, fine, repeated)
    start = 0
    for place, (end, count, time, part, tied) in enumerate(
        zip(*(one.tolist() for one in columns), strict=True)
    ):
        monitor = monitors[place]
        monitor.records += data[start:end]
        monitor.count += count
        start, newest = end, monitor.newest
        if tied or time == newest.time:
            newest.advance(frame.series(place), place not in frame.untimed)
            monitor.needs_saving = True
        else:
            newest.time, newest.fine, newest.values = time, part, rows[place]


def _among(places: list[int], count: int) -> Mask:
    mask = np.zeros(count, np.bool_)
    mask[places] = True
    return mask
