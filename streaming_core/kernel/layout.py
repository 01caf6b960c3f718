"""The four float64 arrays that kernels work on. What is marked saved is the byte format.

`head`     the scalars below, the open tile, and the model's memory
`nodes`    a row for each cell index j that may yet start the last block, or that starts an earlier
           block on such a candidate's path, in order of j. The *settled* rows start before the open
           tile. Position p of the tile has the row SETTLED + p, filled in only when it is needed.
`changes`  a row for each change point of the best partition that is not final, in order
`log`      the events and final blocks made since Python last read it
"""

from typing import Final, NamedTuple

from streaming_core.kernel.jit import at, inlined
from streaming_core.kernel.model import Floats

TILE = 56  # the most cells between two prunings; with its end, a tile's positions fit the bits of an integer
SHORT_TILE = 16  # without vector instructions, the starts inside a long tile cost more than it saves
TIE = 1e-10  # totals this close are equal but for rounding
DOUBT = 1e-6  # a candidate is passed over only if it falls short by more than any rounding

# head: arrays over the open tile. Entry p describes its first p cells, so BEST is a piece of opt.
(
    BEST,  # opt - OFFSET
    FROM,  # lastchange, as a row
    JOINT,  # the fitness of those cells as one block
    ALONE,  # and as a block each
    SUM_W,  # these five are for models of one mean; they measure values from the tile's first
    SUM_X,
    SUM_XX,
    VALUE_OF,  # of cell p - 1
    MEAN_BEFORE,  # of the last block of the best partition
    WIRING,
) = range(0, 10 * (TILE + 2), TILE + 2)

# head: scalars rebuilt in each process
(
    ADVANCE,  # this and the next five are addresses of C functions, or 0
    CELL,
    JOIN,
    LEVELS,
    BEATEN,
    SCORE,
    SLACK,
    SHAPE,  # one of the values below
    TILE_CELLS,
    QUIET_DRIFT,
    WIDTH,  # floats in a summary
    SIDE_LEVELS,  # levels in an event, for each side
    INPUTS,  # values in a point
    MEMORY_AT,
    NODE_ROOM,
    CHANGE_ROOM,  # half the rows of `changes`; the other half is scratch
    LOG_ROOM,
    REACH,  # the room suffices for this many more cells
    NODES_AT,  # addresses
    CHANGES_AT,
    LOG_AT,
    LOGGED,
    WORK,  # summaries joined
    SOLVED,  # cells of the open tile that BEST and FROM cover
    NEWEST,  # the row of j = COUNT
    SAVED_FROM,
) = range(WIRING, WIRING + 26)
GENERAL, ONE_MEAN, SQUARES, GAUSSIAN = range(4)  # each is a special case of the one before

# head: saved
(
    PENALTY,
    MIN_SIZE,
    MAX_CANDIDATES,
    CONFIRM,  # cells, or one of the two values below
    DIRECTION,  # 1, -1, or 0 for both
    MIN_CHANGE,
    MIN_SHARE,
    COUNT,  # n
    EXACT,
    OFFSET,
    SETTLED,
    FILLED,  # cells in the open tile
    CHANGES,
    DEEPEST,  # the most rows that `changes` has held
    NEXT_DUE,
    LAST_ID,
    STAIRS,  # gradual changes confirmed in a row, negative for falls
    STAIR_HEIGHT,  # of the last change confirmed
    FOOT_CELLS,  # negative for falls; see `drift`
    FOOT_STAIRS,  # since the foot
    FOOT_TOLD,  # the id of the change with which they reached MIN_CHANGE, or 0
    TIMES,  # of the open tile's cells; then come the cells' summaries, saved as far as filled
) = range(SAVED_FROM, SAVED_FROM + 22)
BY_EVIDENCE, NO_EVENTS = 0, -1
CELLS = TIMES + TILE

# a row of nodes: scratch
STANDS, CHILDREN, LINK, MARGIN, FLOOR, NODE_SAVED_FROM = range(6)
# and saved, but for the last summary
(
    INDEX,  # j
    PARENT,  # the row of lastchange[j]
    BASE,  # opt[j] - penalty - OFFSET; minus infinity once j is no candidate
    DOOM,  # the n at which a beaten candidate may go
    START_TIME,  # of cell j
    PRIOR_TIME,  # of cell j - 1
    SIDE,  # 1 if j can only start a rise, -1 a fall; see `hull`
    LEAST_SHIFT,  # and how large that must be
    SUMMARIES,  # of the block that ends before j; of j up to the open tile; of j to that tile's end
) = range(NODE_SAVED_FROM, NODE_SAVED_FROM + 9)

# a row of log
KINDS: Final = ("detected", "moved", "retracted", "final")
DIRECTIONS: Final = ("down", "up")
DETECTED, MOVED, RETRACTED, FINAL, BLOCK = range(5)
KIND, ID, WHERE, WHEN, AT_INDEX, AT_TIME, CELLS_BEFORE, CELLS_AFTER, UP, EVIDENCE, SIDES = range(11)
BLOCK_START, BLOCK_END, BLOCK_START_TIME, BLOCK_END_TIME, BLOCK_SUMMARY = range(1, 6)

# a row of changes: saved
(
    NODE,
    POSITION,  # that node's index
    STAGE,
    DUE,  # the n at which to look at it again
    RISING,
    MOVES,
    SHOWN,  # the cells of the block after it, when it first entered the best partition
    REPORT,  # its last event, as a row of log
) = range(8)
UNCONFIRMED, FILTERED, SILENCED, TOLD = range(4)  # a filtered change may yet be told, a silenced one never


class Tables(NamedTuple):
    head: Floats
    nodes: Floats
    changes: Floats
    log: Floats
    width: int


@inlined
def node_at(t: Tables, row: int) -> Floats:
    return at(t.nodes, row * (SUMMARIES + 3 * t.width))


@inlined
def block_before(node: Floats) -> Floats:
    return at(node, SUMMARIES)


@inlined
def block_from(t: Tables, node: Floats) -> Floats:
    return at(node, SUMMARIES + t.width)


@inlined
def block_grown(t: Tables, node: Floats) -> Floats:
    return at(node, SUMMARIES + 2 * t.width)


@inlined
def cell_at(t: Tables, position: int) -> Floats:
    """Past the tile's cells come scratch summaries: a spare, then one for each leading part of the tile."""
    return at(t.head, CELLS + position * t.width)


SPARE = TILE  # as a position for `cell_at`; SPARE + p summarises the first p cells
FOOT = SPARE + SHORT_TILE + 2  # the summary that goes with FOOT_CELLS: saved


@inlined
def memory_of(t: Tables) -> Floats:
    return at(t.head, int(t.head[MEMORY_AT]))


@inlined
def change_at(t: Tables, row: int) -> Floats:
    return at(t.changes, row * (REPORT + SIDES + 2 * int(t.head[SIDE_LEVELS])))


@inlined
def new_log_row(t: Tables) -> Floats:
    t.head[LOGGED] += 1
    size = max(SIDES + 2 * int(t.head[SIDE_LEVELS]), BLOCK_SUMMARY + t.width)
    return at(t.log, int(t.head[LOGGED] - 1) * size)
