"""The cycle of a whole series, found with hindsight."""

from typing import NamedTuple

import numpy as np

from streaming_core.arrays import F64, I64
from streaming_core.kernel.zones import table_for
from streaming_core.results import Cycle, CycleName
from streaming_core.whole.noise import bends, rounding
from streaming_core.whole.periods import find_period, slow_level

HOUR, DAY, WEEK = 3600, 86_400, 604_800
MONDAY = 4 * DAY  # the first one of Unix time
EARLIEST_DATE = 1e8  # smaller times are positions, or seconds from some start
CLOCK_TURNS = 3  # the fewest with which a median outvotes one odd turn
WEEKEND_TURNS = 2  # two weeks hold four days of weekend
PERIOD_TURNS = 6  # a period that no clock suggests needs more: a few even steps are still steps
GAIN = 0.8  # a cycle must cut the error to this share of that of the simpler forecast
PERIOD_GAIN = 0.6  # or to this one, if its period was picked from hundreds
LEAST_FACTOR = 0.05  # a cycle that comes closer to zero than this cannot be divided out
PART_POINTS = 150  # over all turns, in each part of a cycle that has a spread of its own
NOISE_RANGE = 10.0  # the most by which such a part is noisier, or calmer, than the usual one
SHORT_TURN = 0.1  # the share of a turn that the last one may lack
SPARSEST = 100  # slots for each point; a series with wider gaps has no cycle


class Calendar(NamedTuple):
    """A candidate cycle: the slot of each point, and the turn of the cycle that it is in."""

    cycle: Cycle
    slots: I64
    turns: I64


class Seasonal(NamedTuple):
    calendar: Calendar
    shape: F64  # for each point, a factor around 1 or a term around 0
    scales: bool

    @property
    def cycle(self) -> Cycle:
        return self.calendar.cycle

    def take_out(self, values: F64) -> F64:
        return np.asarray(values / self.shape if self.scales else values - self.shape)

    def put_back(self, levels: F64, rows: int | slice = slice(None)) -> F64:
        return np.asarray(levels * self.shape[rows] if self.scales else levels + self.shape[rows])

    def noise_pattern(self, values: F64) -> F64:
        """How the spread of what is left varies over the cycle, around 1."""
        slots, sizes = self.calendar.slots, bends(self.take_out(values))
        slot_count = int(slots.max()) + 1
        parts = slots * min(slot_count, len(slots) // PART_POINTS + 1) // slot_count
        usual = max(float(np.median(sizes)), rounding(values))
        return np.asarray(np.clip(_medians(sizes, parts)[parts] / usual, 1 / NOISE_RANGE, NOISE_RANGE))


def find_cycle(values: F64, times: F64 | None, zone: str | None) -> Seasonal | None:
    """Each candidate must forecast clearly better than the best of the simpler ones."""
    low, high = np.quantile(values, [0.01, 0.99])
    tame = np.clip(values, 2 * low - high, 2 * high - low)  # or one spike would outweigh a whole turn
    best, left = None, tame
    for calendar in _calendars(tame, times, zone):
        level = slow_level(tame, calendar.turns)
        steady = left - slow_level(left, calendar.turns)
        simpler = _turn_error(steady - np.median(steady), calendar.turns)
        gain = PERIOD_GAIN if calendar.cycle.name == "period" else GAIN
        if simpler > rounding(tame) and _unseen_error(tame - level, calendar) < gain * simpler:
            best = learn(calendar, values, level)
            left = tame - best.put_back(level) + level
    return best


def learn(calendar: Calendar, values: F64, level: F64) -> Seasonal:
    """The median shape around a level, as a term or as a factor, whichever fits better."""
    terms = _medians(values - level, calendar.slots)[calendar.slots]
    added = Seasonal(calendar, terms - terms.mean(), False)
    if level.min() > 0:
        factors = _medians(values / level, calendar.slots)[calendar.slots]
        fits_better = np.abs(values - level * factors).sum() < np.abs(values - level - terms).sum()
        if factors.min() > LEAST_FACTOR and fits_better:
            return Seasonal(calendar, factors / factors.mean(), True)
    return added


def _calendars(values: F64, times: F64 | None, zone: str | None) -> list[Calendar]:
    """The candidates, simplest first."""
    elapsed = np.arange(len(values), dtype=float) if times is None else times - times[0]
    gaps = np.diff(elapsed)
    if len(values) < 2 * PERIOD_TURNS or not gaps.any():
        return []
    spacing = float(np.median(gaps[gaps > 0]))
    if elapsed[-1] > SPARSEST * spacing * len(values):
        return []

    def calendar(name: CycleName, length: float, least_turns: int, clock: F64) -> list[Calendar]:
        points = round(length / spacing)
        if not 2 <= points <= len(values) / (least_turns - SHORT_TURN):
            return []
        slots, turns = (
            np.round(own / length * points).astype(np.int64) for own in (clock - clock[0], elapsed)
        )
        return [
            Calendar(Cycle(name, None if times is None else length, points), slots % points, turns // points)
        ]

    found = []
    if times is not None and times[0] > EARLIEST_DATE:
        wall = _wall_clock(times, zone)
        daily = calendar("daily", DAY, CLOCK_TURNS, wall)
        found += calendar("hourly", HOUR, PERIOD_TURNS, wall) + daily
        is_weekend = (wall - MONDAY) % WEEK >= 5 * DAY
        for day, week in zip(daily, calendar("weekdays", WEEK, WEEKEND_TURNS, wall), strict=False):
            found.append(week._replace(slots=day.slots + is_weekend * (day.slots.max() + 1)))
        found += calendar("weekly", WEEK, CLOCK_TURNS, wall)
    if period := find_period(values, np.round(elapsed / spacing), len(values) // PERIOD_TURNS):
        found += calendar("period", period * spacing, PERIOD_TURNS, elapsed)
    return sorted(found, key=lambda own: own.cycle.points or 0)


def _wall_clock(times: F64, zone: str | None) -> F64:
    if zone is None:
        return times
    starts, offsets = table_for(zone)[1:].reshape(-1, 2).T
    return np.asarray(times + offsets[starts.searchsorted(times, "right") - 1])


def _unseen_error(left: F64, calendar: Calendar) -> float:
    """The error in forecasting the odd turns from the even ones, and the other way round."""
    halves = calendar.turns % 2
    shapes = _medians(left, 2 * calendar.slots + halves, 2 * int(calendar.slots.max()) + 2)
    return _turn_error(left - shapes[2 * calendar.slots + 1 - halves], calendar.turns)


def _turn_error(errors: F64, turns: I64) -> float:
    """The mean absolute error of the median turn, so that an incident decides nothing."""
    starts = np.flatnonzero(np.diff(turns, prepend=-1))
    return float(np.median(np.add.reduceat(np.abs(errors), starts) / np.diff(starts, append=len(errors))))


def _medians(values: F64, groups: I64, count: int = 0) -> F64:
    """Of each group; 0 for an empty one."""
    sizes, ordered = np.bincount(groups, minlength=count), np.append(values[np.lexsort((values, groups))], 0)
    firsts = np.cumsum(sizes) - sizes
    return np.where(sizes > 0, (ordered[firsts + (sizes - 1) // 2] + ordered[firsts + sizes // 2]) / 2, 0)
