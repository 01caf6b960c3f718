"""Blocks that are flat or sloped, whichever is fitter once the slope has paid a penalty of its own."""

from dataclasses import replace

from streaming_core.kernel import means
from streaming_core.kernel.dual import dual_test
from streaming_core.kernel.jit import at, inlined
from streaming_core.kernel.model import CHANNELS, FIT, TIME, VALUE, Floats, Model
from streaming_core.models.shared import lines
from streaming_core.models.shared.lines import SLOPE, SPREAD

SQUARES = lines.WIDTH + 1  # around the line
WIDTH = lines.WIDTH + 1
SLOPE_PENALTY = CHANNELS + 1  # in the memory


@inlined
def slope_gain(channel: Floats) -> float:
    return 0.5 * channel[SPREAD] * channel[SLOPE] * channel[SLOPE]


def cell(out: Floats, point: Floats, memory: Floats) -> float:
    out[FIT] = 0.0
    for channel in range(int(memory[CHANNELS])):
        own, sigma = at(out, WIDTH * channel), point[VALUE + 2 * channel + 1]
        lines.start(own, point[VALUE + 2 * channel], 1 / (sigma * sigma), point[TIME])
        own[SQUARES] = 0.0
    return 0.0


def join(out: Floats, a: Floats, b: Floats, memory: Floats) -> None:
    fit = 0.0
    for shift in range(0, WIDTH * int(memory[CHANNELS]), WIDTH):
        own, earlier, later = at(out, shift), at(a, shift), at(b, shift)
        own[SQUARES] = earlier[SQUARES] + later[SQUARES] + lines.pool(own, earlier, later)[0]
        fit -= 0.5 * own[SQUARES] + min(slope_gain(own), memory[SLOPE_PENALTY])
    out[FIT] = fit


def beaten(own: Floats, lead: float, older: Floats, older_lead: float, memory: Floats) -> bool:
    """A candidate must lose both as a flat block among flat ones, and as a line among lines."""
    if memory[CHANNELS] > 1:
        return False
    lead += min(slope_gain(own), memory[SLOPE_PENALTY])
    older_lead += min(slope_gain(older), memory[SLOPE_PENALTY])
    flat, older_flat = lead - slope_gain(own), older_lead - slope_gain(older)
    most = own[means.WEIGHT] / older[means.WEIGHT]
    if flat >= -1e-9 and not dual_test(means.excess, own, flat, older, older_flat, most, memory):
        return False
    return lead < -1e-9 or dual_test(
        lines.excess, own, lead, older, older_lead, lines.most_share(own, older), memory
    )


# Only the boundaries are read from this model; `whole.lines` describes the blocks from the points.
MODEL = Model(
    name="auto",
    width=WIDTH,
    cell=cell,
    join=join,
    levels=means.levels,
    describe=means.describe,
    beaten=beaten,
    multichannel=True,
)


def with_slope_penalty(penalty: float, channels: int) -> Model:
    """Two parts may each pay for a slope that the whole pays for once, hence the slack."""
    return replace(MODEL, slack=penalty * channels, memory=lambda settings, channels, _: [penalty])
