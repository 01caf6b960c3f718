"""The latest changes of a stream: to tell one happening once, and to know what a return ends."""

from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, compiled, inlined, move
from streaming_core.kernel.model import Floats

ENTRIES = 8
# An entry covers the indices from FIRST to LAST. HOME is the level, slope or spread that it left, and
# AWAY where it went. It STANDS until a return ends it. An entry with no ID only covers.
ID, ASPECT, CHANNEL, FIRST, LAST, HOME, AWAY, SEVERITY, STANDS, ENTRY_SIZE = range(10)
SIZE = ENTRIES * ENTRY_SIZE
ANY_ASPECT = -1

RETURNED = 0.4  # a change that ends within this share of its size from home is a return


@inlined
def entry_at(ledger: Floats, place: int) -> Floats:
    """0 is the newest."""
    return at(ledger, place * ENTRY_SIZE)


@compiled
def add(ledger: Floats, aspect: float, first: float, last: float) -> Floats:
    """The oldest entry makes room; but one that stands and is major outlasts the others."""
    dropped = ENTRIES - 1
    while dropped > ENTRIES // 2 and is_standing_major(entry_at(ledger, dropped)):
        dropped -= 1
    move(entry_at(ledger, 1), ledger, dropped * ENTRY_SIZE)
    for column in range(ENTRY_SIZE):
        ledger[column] = 0.0
    ledger[ASPECT], ledger[FIRST], ledger[LAST] = aspect, first, last
    return ledger


@inlined
def is_standing_major(entry: Floats) -> bool:
    return entry[STANDS] != 0 and entry[SEVERITY] == R.MAJOR


@compiled
def place_of(ledger: Floats, change_id: float) -> int:
    """-1 if it is not there."""
    for place in range(ENTRIES):
        if entry_at(ledger, place)[ID] == change_id:
            return place
    return -1


@compiled
def covering(ledger: Floats, aspect: float, index: float, size: float, slack: float) -> int:
    """The place of an entry that has already told of a change there, or -1."""
    for place in range(ENTRIES):
        entry = entry_at(ledger, place)
        if entry[LAST] and entry[FIRST] - slack <= index <= entry[LAST] + slack:
            own = entry[AWAY] - entry[HOME]
            if entry[ASPECT] == ANY_ASPECT or entry[ASPECT] == R.TREND:
                return place
            if entry[ASPECT] == aspect == R.SPIKE and index <= entry[LAST]:
                return place
            if entry[ASPECT] == R.LEVEL and (aspect == R.SPREAD or own * size > 0):
                return place
    return -1


@compiled
def ended_by(ledger: Floats, new: Floats, since: float) -> int:
    """The place of the change that a new entry returns from, or -1. All after it end with it."""
    size, ended = new[AWAY] - new[HOME], -1
    for place in range(1, ENTRIES):
        entry = entry_at(ledger, place)
        own = entry[AWAY] - entry[HOME]
        is_rival = entry[STANDS] and entry[ASPECT] == new[ASPECT] and entry[CHANNEL] == new[CHANNEL]
        if is_rival and entry[FIRST] >= since and own * size < 0:
            # The home of a wandering stream moves, so the latest change is also ended by its like.
            is_home = abs(new[AWAY] - entry[HOME]) < RETURNED * abs(size)
            is_like = ended < 0 and abs(own + size) < RETURNED * abs(own)
            if (is_home or is_like) and (ended < 0 or entry[SEVERITY] <= entry_at(ledger, ended)[SEVERITY]):
                ended = place
    for place in range(ended + 1):
        if entry_at(ledger, place)[ASPECT] == new[ASPECT]:
            entry_at(ledger, place)[STANDS] = 0
    return ended
