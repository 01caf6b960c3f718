"""The four float64 arrays that kernels work on. docs/architecture.md has a glossary and a worked tile.

`head`     arrays over the open tile, scalars, the tile's cells, and the model's memory
`nodes`    a row for each cell index j that may yet start the last block, or that starts an earlier
           block on such a candidate's path, in order of j. The *settled* rows start before the open
           tile. Position p of the tile has the row SETTLED + p, filled in only when it is needed.
`changes`  a row for each change point of the best partition that is not final, in order
`log`      the events and final blocks made since Python last read it

To change what is marked as saved, add an upgrade in `streaming_core.saving.head`.
"""

from typing import NamedTuple

from streaming_core.kernel.jit import at, floats_at, inlined
from streaming_core.kernel.model import VALUE, Floats

TILE = 56  # the most cells between two prunings; with its end, a tile's positions fit the bits of an integer
SHORT_TILE = 16  # without vector instructions, the starts inside a long tile cost more than it saves
TIE = 1e-10  # totals this close are equal but for rounding
DOUBT = 1e-6  # a candidate is passed over only if it falls short by more than any rounding

# head: arrays over the open tile. Entry p describes its first p cells.
(
    OPT,  # less OPT_OFFSET
    WINNER,  # lastchange, as a row of nodes
    JOINT_FIT,  # the fitness of those cells as one block
    SPLIT_FIT,  # and as a block each
    SUM_W,  # for models of one mean: Σ weight,
    SUM_X,  # Σ weight · value, with values measured from the tile's first,
    SUM_XX,  # Σ weight · value²,
    CELL_VALUE,  # the value of cell p - 1,
    MEAN_BEFORE,  # and the mean of the winner's block
    WIRING,
) = range(0, 10 * (TILE + 2), TILE + 2)

# head: scalars that each process works out anew
(
    ADVANCE_CODE,  # a name that ends in _CODE holds the address of a compiled function, or 0
    CELL_CODE,
    JOIN_CODE,
    LEVELS_CODE,
    BEATEN_CODE,
    EXPLAIN_CODE,
    JUDGE_CODE,
    AFTER_CELL_CODE,
    SLACK,
    SHAPE,  # one of the values below
    TILE_LENGTH,
    WIDTH,  # floats in a summary
    CHANNEL_COUNT,
    INPUTS,  # values in a point
    MEMORY_START,  # in the head
    CHANGE_WIDTH,  # floats in a row
    LOG_WIDTH,
    SCORE_CODE,
    NODE_ROOM,  # rows
    CHANGE_ROOM,  # half the rows of `changes`; the other half is scratch
    CELL_ROOM,  # the cells for which the tables were sized
    LOG_LIMIT,  # with more rows logged than this, those cells might overrun the log
    NODES_AT,  # a name that ends in _AT holds the address of a table
    CHANGES_AT,
    LOG_AT,
    LOGGED,  # rows
    BULK_ROOM,
    BULK_NEEDED,  # by the next cell
    UNWANTED_ASPECTS,  # as bits
    WORK,  # summaries joined
    WORK_LIMIT,
    COUNT,  # n
    SETTLED,  # rows of nodes
    FILLED,  # cells in the open tile
    SOLVED,  # those of them that OPT and WINNER cover
    NEWEST_ROW,  # that of j = COUNT
    CHANGE_COUNT,
    MOST_CHANGES,  # on any candidate's path
    SAVED_FROM,
) = range(WIRING, WIRING + 39)
GENERAL, ONE_MEAN, SQUARES, GAUSSIAN = range(4)  # each is a special case of the one before

# head: saved
(
    PENALTY,
    MIN_SIZE,
    MAX_CANDIDATES,
    CONFIRM,  # cells, or one of the two values below
    WANTED_SIGN,  # of changes: 1, -1, or 0 for both
    MIN_CHANGE,
    MIN_SHARE,
    EXACT,
    OPT_OFFSET,
    NEXT_REVIEW,  # the least REVIEW_AT
    LAST_ID,  # of changes
    TILE_TIMES,  # of the open tile's cells; saved as far as filled, like their summaries
) = range(SAVED_FROM, SAVED_FROM + 12)
BY_EVIDENCE, NO_EVENTS = 0, -1
TILE_SUMMARIES = TILE_TIMES + TILE
SPARE = TILE  # as a position for `cell_at`: a scratch summary. SPARE + p summarises the first p cells.
SUMMARY_SLOTS = SPARE + SHORT_TILE + 2

# a row of nodes: scratch. The steps on the right never overlap, so they share three columns.
SURVIVES, CHILDREN, _A, _B, _C, NODE_SAVED_FROM = range(6)
TOTAL_BEFORE_TILE = RUNNER_UP = _A  # squares, while a tile is open; the second in the row that opens it
LEAD, OLDER_SURVIVOR = _A, _B  # the dual test
HULL_MARGIN, HULL_BELOW, HULL_SLOPE = _A, _B, _C  # hull
ON_BEST_BRANCH = _A  # drop_other_paths
NEW_ROW, NEXT_KEPT = _A, _B  # from keep_paths to compact
PATH_LENGTH = _B  # loading, which leaves a tile open
# and saved, but for the last summary
(
    INDEX,  # j
    PARENT,  # the row of lastchange[j]
    BASE,  # opt[j] - penalty - OPT_OFFSET; minus infinity once j is no candidate
    DROP_AT,  # the n at which a beaten candidate may go
    START_TIME,  # of cell j
    PRIOR_TIME,  # of cell j - 1
    HULL_SIDE,  # 1 if j can only start a rise, -1 a fall; see `hull`
    LEAST_SHIFT,  # and how large that must be
    SUMMARIES,  # of the block that ends before j; of j up to the open tile; of j to that tile's end
) = range(NODE_SAVED_FROM, NODE_SAVED_FROM + 9)

# a row of changes: saved
(
    NODE_ROW,
    CHANGE_INDEX,  # that node's INDEX
    STAGE,  # one of the values below
    REVIEW_AT,  # the n at which to look at it again
    RISING,  # whether the level rose, when it entered the best partition
    MOVES,  # how often it was told as moved
    CELLS_WHEN_FOUND,  # in the block after it, when it first entered the best partition
    REPORT,  # what was last measured of it; see `report`
) = range(8)
UNCONFIRMED, FILTERED, SILENCED, TOLD = range(4)  # a filtered change may yet be told, a silenced one never

# a row of log is a report, or a final block
BLOCK_START, BLOCK_END, BLOCK_START_TIME, BLOCK_END_TIME, BLOCK_SUMMARY = range(1, 6)


class Tables(NamedTuple):
    head: Floats
    nodes: Floats
    changes: Floats
    width: int


@inlined
def tables_of(head: Floats) -> Tables:
    return Tables(head, floats_at(head[NODES_AT]), floats_at(head[CHANGES_AT]), int(head[WIDTH]))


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
    return at(t.head, TILE_SUMMARIES + position * t.width)


@inlined
def memory_of(t: Tables) -> Floats:
    return at(t.head, int(t.head[MEMORY_START]))


@inlined
def point_of(t: Tables) -> Floats:
    """The point that the model's `cell` was given last."""
    return at(memory_of(t), -VALUE - 2 * int(t.head[INPUTS]))


@inlined
def change_at(t: Tables, row: int) -> Floats:
    return at(t.changes, row * int(t.head[CHANGE_WIDTH]))


@inlined
def change_nodes(t: Tables, row: int) -> tuple[Floats, Floats]:
    """The nodes at which the block after a change starts and ends. Each holds the block before it."""
    is_last = row + 1 == t.head[CHANGE_COUNT]
    end = t.head[NEWEST_ROW] if is_last else change_at(t, row + 1)[NODE_ROW]
    return node_at(t, int(change_at(t, row)[NODE_ROW])), node_at(t, int(end))


@inlined
def new_log_row(t: Tables) -> Floats:
    head = t.head
    head[LOGGED] += 1
    return at(floats_at(head[LOG_AT]), int((head[LOGGED] - 1) * head[LOG_WIDTH]))
