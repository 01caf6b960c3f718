"""Where the parts of a stream's memory lie. Those of one size come first, and then each channel's."""

from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, inlined
from streaming_core.kernel.model import CHANNELS, Floats
from streaming_core.models.auto import channel, clock, ledger, recent

FIRST_INDEX, CLOCK = CHANNELS + 1, CHANNELS + 2  # FIRST_INDEX is 0 but in a stream from an older version
TIMES = CLOCK + clock.SIZE
LEDGER = TIMES + recent.SIZE
FIRST_CHANNEL = LEDGER + ledger.SIZE

# After the channels come the changes that were found beside the partition and are not yet final:
# one for each aspect, with its report at its end.
STAGE, CHANNEL, REVIEW_AT, OLD, NEW, MAY_GROW, REPORT = range(7)
OPEN_ASPECTS = 3  # a spike is final at once, and borrows the place of a change of spread


@inlined
def channel_at(memory: Floats, place: int) -> Floats:
    return at(memory, FIRST_CHANNEL + place * channel.SIZE)


@inlined
def start_of_open(channels: int, aspect: int) -> int:
    return FIRST_CHANNEL + channels * channel.SIZE + aspect * (REPORT + R.size(channels))


@inlined
def open_change(memory: Floats, aspect: int) -> Floats:
    return at(memory, start_of_open(int(memory[CHANNELS]), min(aspect, R.SPREAD)))
