"""Measuring a change of the best partition, and deciding whether it is news."""

from math import inf

from streaming_core.kernel import layout as L
from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, call, compiled, copy, inlined
from streaming_core.kernel.layout import Tables, block_before, cell_at, change_at, new_log_row, node_at
from streaming_core.kernel.model import FIT, Floats

FIRST_REVIEW, LATER_REVIEW, RETRACTION = range(3)  # the occasions on which a model's `judge` is called
WAIT, TELL, SILENCE = range(3)  # its verdicts
REVIEWS_A_DOUBLING = 16  # of a filtered change's age


@compiled
def announce(t: Tables) -> None:
    """Review the changes that have stood long enough."""
    soonest = inf
    for row in range(int(t.head[L.CHANGE_COUNT])):
        change = change_at(t, row)
        if change[L.REVIEW_AT] <= t.head[L.COUNT]:
            review(t, row)
        soonest = min(soonest, change[L.REVIEW_AT])
    t.head[L.NEXT_REVIEW] = soonest


@compiled
def review(t: Tables, row: int) -> None:
    """Measure a change afresh, and emit what is news about it."""
    head, change = t.head, change_at(t, row)
    report, occasion = at(change, L.REPORT), LATER_REVIEW
    told_index = report[R.SPLIT_INDEX]
    measure(t, row)
    change[L.REVIEW_AT] = inf
    if change[L.STAGE] == L.SILENCED:
        return
    if change[L.STAGE] == L.UNCONFIRMED:
        change[L.STAGE], report[R.CHANGE_ID], occasion = L.FILTERED, new_id(head), FIRST_REVIEW

    if change[L.STAGE] == L.TOLD:
        verdict = TELL if report[R.SPLIT_INDEX] != told_index else WAIT
    else:
        verdict = TELL if is_large(head, report) and is_wanted(head, report) else WAIT
    if head[L.JUDGE_CODE]:
        verdict = int(call(head[L.JUDGE_CODE], head, row, int(occasion), int(verdict)))

    if change[L.STAGE] == L.TOLD:
        if verdict == TELL:
            change[L.MOVES] += 1
            emit(t, report, R.MOVED)
    elif verdict == TELL:
        change[L.STAGE] = L.TOLD
        emit(t, report, R.DETECTED)
    elif verdict == SILENCE:
        change[L.STAGE] = L.SILENCED
    elif change[L.REVIEW_AT] == inf:  # it may yet grow past min_change
        change[L.REVIEW_AT] = head[L.COUNT] + 1 + age(t, change) // REVIEWS_A_DOUBLING


@inlined
def retract(t: Tables, row: int) -> None:
    """A change that was told has left the best partition."""
    emit(t, at(change_at(t, row), L.REPORT), R.RETRACTED)
    if t.head[L.JUDGE_CODE]:
        call(t.head[L.JUDGE_CODE], t.head, row, int(RETRACTION), int(TELL))


@inlined
def measure(t: Tables, row: int) -> None:
    """Write a change's place, evidence and sides into its report."""
    report, (node, end) = at(change_at(t, row), L.REPORT), L.change_nodes(t, row)
    report[R.SPLIT_INDEX], report[R.SPLIT_TIME] = node[L.INDEX], node[L.START_TIME]
    report[R.CELLS_BEFORE] = node[L.INDEX] - node_at(t, int(node[L.PARENT]))[L.INDEX]
    report[R.CELLS_AFTER] = end[L.INDEX] - node[L.INDEX]
    measure_sides(t, report, block_before(node), block_before(end))


@inlined
def measure_sides(t: Tables, report: Floats, before: Floats, after: Floats) -> None:
    """Complete a report that has its place and its cells."""
    head, both = t.head, cell_at(t, L.SPARE)
    call(head[L.JOIN_CODE], both, before, after, L.memory_of(t))
    if head[L.SCORE_CODE]:
        call(head[L.SCORE_CODE], both, 1.0, float(t.width))
    report[R.EVIDENCE] = before[FIT] + after[FIT] - both[FIT]
    R.set_range(report, R.plausible_reach(report[R.EVIDENCE], report[R.CELLS_BEFORE], report[R.CELLS_AFTER]))
    compare(t, report, before, after)
    if head[L.EXPLAIN_CODE]:
        call(head[L.EXPLAIN_CODE], report, before, after, L.memory_of(t))


@compiled
def compare(t: Tables, report: Floats, before: Floats, after: Floats) -> None:
    """Write the levels of two blocks, and the direction of the channel that changed most."""
    levels, channels = at(report, R.LEVELS), int(t.head[L.CHANNEL_COUNT])
    strongest = int(call(t.head[L.LEVELS_CODE], levels, before, after, L.memory_of(t)))
    report[R.UP] = levels[channels + strongest] >= levels[strongest]


@compiled
def is_large(head: Floats, report: Floats) -> bool:
    """Whether any channel moved by `min_change`. A trend counts for how far it has led away."""
    channels = int(head[L.CHANNEL_COUNT])
    sides = R.spreads_of(report, channels) if report[R.ASPECT] == R.SPREAD else at(report, R.LEVELS)
    for channel in range(channels):
        shift = abs(sides[channels + channel] - sides[channel])
        if report[R.ASPECT] == R.TREND:
            slopes, now = R.slopes_of(report, channels), time_now(L.tables_of(head))
            shift = abs(slopes[channels + channel] - slopes[channel]) * (now - report[R.SPLIT_TIME])
        if shift > 0 and shift >= max(head[L.MIN_CHANGE], head[L.MIN_SHARE] * abs(sides[channel])):
            return True
    return not head[L.MIN_CHANGE] and not head[L.MIN_SHARE]


@inlined
def is_wanted(head: Floats, report: Floats) -> bool:
    is_unwanted = int(head[L.UNWANTED_ASPECTS]) >> int(report[R.ASPECT]) & 1
    return not is_unwanted and head[L.WANTED_SIGN] != (-1 if report[R.UP] else 1)


@inlined
def age(t: Tables, change: Floats) -> float:
    return t.head[L.COUNT] - change[L.CHANGE_INDEX]


@inlined
def time_now(t: Tables) -> float:
    return node_at(t, int(t.head[L.NEWEST_ROW]))[L.PRIOR_TIME]


@inlined
def new_id(head: Floats) -> float:
    head[L.LAST_ID] += 1
    return head[L.LAST_ID]


@inlined
def emit(t: Tables, report: Floats, kind: int) -> None:
    """Log a report as an event that the newest cell caused."""
    event = new_log_row(t)
    copy(event, report, R.size(int(t.head[L.CHANNEL_COUNT])))
    event[R.KIND], event[R.AT_INDEX], event[R.AT_TIME] = kind, t.head[L.COUNT] - 1, time_now(t)
