"""What is taken out of each point before it becomes a cell: its cycle, and its trend.

The part taken out is the *offset*. It never jumps when what is followed changes, so that a new
forecast makes no change by itself.
"""

from math import inf, isnan, nan

from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto import averages as A
from streaming_core.models.auto import clock as C
from streaming_core.models.auto import cycles, forecasts
from streaming_core.models.auto.averages import add_to_line, clear, clip, middle, slope_of

# offset = CARRY + FORECAST + GAIN * (FORECAST - PIVOT)
(
    CARRY,  # to which a trend adds at each point
    FORECAST,
    GAIN,  # how far the latest shift of level multiplies the cycle
    PIVOT,  # the forecast when that shift came
    SHARE,  # and the shift as a share of it
    SHIFTED_AT,  # its position, until the cycle has taken it in
    ZERO,  # the user's, in the units of cells
    SLOPE,
    POSITION,
    SCALE,  # how noisy this part of the cycle is, 1 on average
    WIDEST,  # the most that SCALE lately was
    SCALE_KNOWN,  # the share of a cycle over which it has been measured
    LAST_REST,  # of a value, less its forecast
    HAS_BEGUN,  # whether there has been a forecast yet
    SHIFT_LINE,
) = range(15)
TREND_LINE = SHIFT_LINE + A.LINE_SIZE
NOISE_LINE = TREND_LINE + A.LINE_SIZE
CYCLES = NOISE_LINE + A.LINE_SIZE
SIZE = CYCLES + cycles.SIZE

TREND_WINDOW = 2000.0  # points over which a slope is refined
LINE_CYCLES = 3.0  # over which the two lines on the forecast are fitted
OUTLIER = 4.0  # standard deviations that a point may pull a line by
LEAST_SCALE, MOST_SCALE = 0.2, 8.0  # of the noise in one part of a cycle, to its mean
WIDEST_WINDOW = 8.0  # points for which a swing still reaches back into a noisier part
CYCLE_NOISE = 0.9  # of the mean step over the last cycles: the least noise that a point is allowed
LARGEST_GAIN = 10.0
OUTAGE = -0.8  # a gain that would flatten the cycle, and so is never made part of it
SHARE_POINTS, SHARE_MARGIN = 24.0, 1.6  # a shift's share is measured on its first points, and so is rough
GAIN_DOUBT = 0.12  # of what the gain adds to a point


def new_state(season: int | str | None, channel: int, channels: int) -> list[float]:
    state = [0.0] * CYCLES
    state[SHIFTED_AT], state[SCALE], state[WIDEST] = inf, 1.0, 1.0
    return state + cycles.new_state(season, channel, channels)


@inlined
def followed(state: Floats) -> float:
    return state[CYCLES + cycles.FOLLOWED]


@inlined
def offset(state: Floats) -> float:
    return state[CARRY] + state[FORECAST] + state[GAIN] * (state[FORECAST] - state[PIVOT])


@inlined
def expect(state: Floats, clock: Floats, bulk: Floats, value: float, level: float, sigma: float) -> bool:
    """Move the offset on to a new point. Returns false if the followed cycle has no forecast for it."""
    rise, state[POSITION] = state[SLOPE] * (clock[C.POSITION] - state[POSITION]), clock[C.POSITION]
    state[CARRY] += rise
    state[CYCLES + cycles.RISE] = 0.0 if followed(state) else rise
    cycles.learn(at(state, CYCLES), clock, bulk, value)
    if followed(state) and not follow_cycle(state, clock, value, level, sigma):
        return False
    if state[SLOPE]:
        refine_slope(state, clip(value - offset(state), level - OUTLIER * sigma, level + OUTLIER * sigma))
    return True


@compiled
def follow_cycle(state: Floats, clock: Floats, value: float, level: float, sigma: float) -> bool:
    own, shift, noise = at(state, CYCLES), at(state, SHIFT_LINE), at(state, NOISE_LINE)
    forecast = cycles.expected(own, state[FORECAST] + value - offset(state) - level, sigma)
    if isnan(forecast):
        if not state[HAS_BEGUN]:  # a given season's first cycle: its mean becomes the cells' level
            A.average_in(state, CARRY, -value, clock[C.COUNT], inf)
        return False
    window = LINE_CYCLES * max(cycles.points_in(own, clock, followed(state)), cycles.LEAST_TRIAL)
    state[FORECAST], state[HAS_BEGUN], rest = forecast, True, value - forecast
    if not shift[A.COUNT]:
        state[PIVOT] = forecast
    # A shift adds to the cycle, or multiplies it, or does something between the two.
    add_to_line(shift, forecast, rest, window)
    height = shift[A.MEAN_X] - state[ZERO]
    share = shift[A.MEAN_Y] * height / (height * height + sigma * sigma) if height else 0.0
    if shift[A.COUNT] <= SHARE_POINTS:
        state[SHARE] = share
    share = middle(0.0, share, SHARE_MARGIN * state[SHARE])  # or it would take in the next change too
    state[GAIN] = middle(0.0, slope_of(shift), clip(share, -1.0, LARGEST_GAIN))

    # Noise often grows and shrinks with the cycle.
    step, state[LAST_REST] = abs(rest - state[LAST_REST]), rest
    most = OUTLIER * max(noise[A.MEAN_Y], sigma)
    add_to_line(noise, forecast, min(step, most) if noise[A.COUNT] else 0.0, window)
    state[SCALE_KNOWN] = trust = min(LINE_CYCLES * noise[A.COUNT] / window, 1.0)
    if noise[A.MEAN_Y] > 0:
        scale = 1 + trust * slope_of(noise) * (forecast - noise[A.MEAN_X]) / noise[A.MEAN_Y]
        state[SCALE] = clip(scale, LEAST_SCALE, MOST_SCALE)
    state[WIDEST] = max(state[SCALE], state[WIDEST] + (state[SCALE] - state[WIDEST]) / WIDEST_WINDOW)
    return True


@inlined
def knows_noise(state: Floats) -> bool:
    """Under a cycle, not until its noise has been seen all the way round, nor while it is idle."""
    return not followed(state) or (state[SCALE_KNOWN] >= 1 and state[SCALE] > LEAST_SCALE)


@inlined
def least_noise(state: Floats) -> float:
    """An idle night must not make the next morning's noise look like a change."""
    return CYCLE_NOISE * state[NOISE_LINE + A.MEAN_Y]


@inlined
def doubt(state: Floats) -> float:
    """How far out the offset may be, for its gain."""
    return GAIN_DOUBT * abs(state[GAIN] * (state[FORECAST] - state[PIVOT]))


@inlined
def refine_slope(state: Floats, adjusted: float) -> None:
    """The line turns about its own middle, where it is best known."""
    line, now = at(state, TREND_LINE), state[POSITION]
    add_to_line(line, now, adjusted + state[CARRY], TREND_WINDOW)
    state[CARRY] += (slope_of(line) - state[SLOPE]) * (now - line[A.MEAN_X])
    state[SLOPE] = slope_of(line)


@inlined
def follow_slope(state: Floats, slope: float, points: float) -> None:
    """A slope that was measured over so many points; 0 for none."""
    line = at(state, TREND_LINE)
    state[SLOPE], state[SHIFTED_AT] = slope, inf
    line[A.COUNT], line[A.SUM_XX] = 0.0, points**3 / 12
    line[A.SUM_XY] = slope * line[A.SUM_XX]


@inlined
def forget_shift(state: Floats) -> None:
    state[CARRY], state[GAIN] = offset(state) - state[FORECAST], 0.0
    clear(at(state, SHIFT_LINE), A.LINE_SIZE)


@compiled
def note_change(state: Floats, age: float, size: float) -> None:
    """The level changed by `size`, `age` points ago."""
    state[TREND_LINE + A.COUNT] = 0.0
    # A change that is small beside the standing shift does not put off taking that in.
    if followed(state) and 2 * abs(size) > abs(state[SHIFT_LINE + A.MEAN_Y]):
        state[SHIFTED_AT] = state[POSITION] - age + 1
    if followed(state):
        forget_shift(state)


@compiled
def absorb_shift(state: Floats, clock: Floats, bulk: Floats) -> None:
    """Move the cycle to a level that has lasted, before its median does and the shift seems to end."""
    own, line, age = at(state, CYCLES), at(state, SHIFT_LINE), state[POSITION] - state[SHIFTED_AT] + 1
    if age < cycles.points_to_learn(own, clock) or state[SLOPE] or state[GAIN] < OUTAGE:
        return
    shift, gain = line[A.MEAN_Y] - state[GAIN] * line[A.MEAN_X], 1 + state[GAIN]
    cycles.rescale(own, clock, bulk, age, shift, gain)
    forget_shift(state)
    moved = shift + (gain - 1) * state[FORECAST]
    state[FORECAST], state[CARRY], state[SHIFTED_AT] = state[FORECAST] + moved, state[CARRY] - moved, inf


@compiled
def switch(state: Floats, kind: float, level: float) -> None:
    """Follow another cycle, or none, in such a way that cells go on at `level`."""
    own = at(state, CYCLES)
    forecast = cycles.forecast_of(own, kind or followed(state))
    forget_shift(state)
    if kind:
        state[FORECAST], state[CARRY] = forecast[forecasts.VALUE], forecast[forecasts.BIAS] - level
    else:
        state[FORECAST], state[CARRY], state[SCALE], state[WIDEST] = 0.0, offset(state), 1.0, 1.0
        clear(at(state, NOISE_LINE), A.LINE_SIZE)
    own[cycles.FOLLOWED], own[cycles.UNKNOWN_FOR] = kind, 0.0
    state[SLOPE], state[SHIFTED_AT] = 0.0, inf


@inlined
def usual_value(state: Floats, level: float) -> float:
    """What a chart should draw: the cycle without any shift, or else the trend; NaN for neither."""
    return state[FORECAST] if followed(state) else level + state[CARRY] if state[SLOPE] else nan
