"""The latest changes of a stream: to tell one happening once, and to know what a return ends."""

from math import inf

from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, compiled, inlined, move
from streaming_core.kernel.model import Floats
from streaming_core.models.auto.averages import clear

ENTRIES = 8
# An entry covers the indices from FIRST to LAST. HOME is the level, slope or spread that it left, and
# AWAY where it went. It STANDS until a return ends it. An entry with no ID only covers.
ID, ASPECT, CHANNEL, FIRST, LAST, HOME, AWAY, SEVERITY, STANDS, ENTRY_SIZE = range(10)
SIZE = ENTRIES * ENTRY_SIZE
ANY_ASPECT = -1

SAME_PLACE = 3.0  # points between two findings of one change, beside the doubt in its place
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
    clear(ledger, ENTRY_SIZE)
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
def withdraw(ledger: Floats, change_id: float) -> None:
    place = place_of(ledger, change_id)
    if place >= 0:
        clear(entry_at(ledger, place), ENTRY_SIZE)


@compiled
def covers(ledger: Floats, aspect: float, index: float, size: float, slack: float) -> bool:
    """Whether a change there belongs to a happening that is known already."""
    for place in range(ENTRIES):
        entry = entry_at(ledger, place)
        if entry[LAST] and entry[FIRST] - slack <= index <= entry[LAST] + slack:
            if entry[ASPECT] == ANY_ASPECT or entry[ASPECT] == R.TREND:
                return True
            if entry[ASPECT] == R.LEVEL and (aspect == R.SPREAD or (entry[AWAY] - entry[HOME]) * size > 0):
                return True
            if entry[ASPECT] == aspect == R.SPIKE and index <= entry[LAST]:
                return True
    return False


@compiled
def ended_by(ledger: Floats, new: Floats, since: float) -> int:
    """The place of the change that a new entry returns from, or -1. All after it end with it."""
    size, ended, nearest = new[AWAY] - new[HOME], -1, inf
    for place in range(1, ENTRIES):
        entry = entry_at(ledger, place)
        own, from_home = entry[AWAY] - entry[HOME], abs(new[AWAY] - entry[HOME])
        is_rival = entry[STANDS] and entry[ASPECT] == new[ASPECT] and entry[CHANNEL] == new[CHANNEL]
        if is_rival and entry[FIRST] >= since and own * size < 0:
            if (
                ended < 0
            ):  # the home of a wandering stream moves, so the latest change is also ended by its like
                from_home = min(from_home, abs(own + size))
            rank = from_home / abs(size) + entry[SEVERITY]  # a major change first
            if from_home < RETURNED * abs(size) and rank < nearest:
                ended, nearest = place, rank
    for place in range(ended + 1):
        if entry_at(ledger, place)[ASPECT] == new[ASPECT]:
            entry_at(ledger, place)[STANDS] = 0
    return ended
