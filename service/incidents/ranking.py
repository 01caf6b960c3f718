"""Which change of an incident is its likeliest cause: a rare one that came early and lasts."""

import math
from collections.abc import Collection
from functools import partial

from .change import Change

_MOST_RARITY = 100.0  # more says only that the stream had been flat
_LEAST_RARITY = 0.1
_SWING_SIGMAS = 4.0  # the usual swing of plain noise, for a change that has no rarity
_YOUNG_POINTS, _YOUNG_RARITY = 24, 3.0  # the most for a change so early that the noise is still a guess
_LEAST_SWING = 0.05  # of the level: a steady gauge that moves by a hair is seldom a cause
_PASSING = 0.6  # what a spike counts for, or a change that has ended
_HEAD_START = 2.0  # the most that coming first multiplies a change's weight by
# Scrapes and rate windows blur times, so the whole of that takes this long a lead.
_LEAD_POINTS, _LEAD_SECONDS = 2, 20.0
_LONGEST_LEAD = 6  # of those; what came before that has had no such effects for a while
_LONGEST_LAG = 3
_LONGEST_CHAIN = 3


def weight(change: Change) -> float:
    """Its rarity, as far as that can be compared between streams."""
    fields = change.fields
    rarity, before, after = fields["rarity"], fields["before"]["level"], fields["after"]["level"]
    if rarity is None:
        cells = sum(1 / max(fields[side]["cells"], 1) for side in ("before", "after"))
        rarity = math.sqrt(2 * max(fields["evidence"] or 0, 0) * cells) / _SWING_SIGMAS
        if fields["index"] < _YOUNG_POINTS:
            rarity = min(rarity, _YOUNG_RARITY)
    if fields["aspect"] in ("level", "spike") and isinstance(before, float) and before:
        rarity = min(rarity, abs(after / before - 1) / _LEAST_SWING)
    return float(min(max(rarity, _LEAST_RARITY), _MOST_RARITY)) * (1 if change.lasts else _PASSING)


def ranked(changes: Collection[Change]) -> list[Change]:
    """The likeliest cause first, and retracted changes last.

    Times are taken from the weightiest change, not from the first, which may be a stray one. If another then
    comes out ahead, they are taken from that, which follows a chain of effects back to its start.
    """
    weights = {change.key: weight(change) for change in changes}

    def order(anchor: Change | None, change: Change) -> tuple[bool, float, float, str]:
        score = weights[change.key] * (_HEAD_START ** _lead(change, anchor) if anchor else 1)
        return change.status == "retracted", -score, change.time, change.key

    anchor = None
    for _ in range(_LONGEST_CHAIN):
        if (best := min(changes, key=partial(order, anchor), default=None)) is anchor:
            break
        anchor = best
    return sorted(changes, key=partial(order, anchor))


def _lead(change: Change, anchor: Change) -> float:
    """1 for a change that clearly came before the anchor, and less than 0 for one after it."""
    spacing = max(change.spacing, anchor.spacing)
    lead = (anchor.time - change.time) / max(_LEAD_POINTS * spacing, _LEAD_SECONDS)
    if lead > _LONGEST_LEAD or (lead > 0 and anchor.lasts and not change.lasts):
        return 0
    return min(max(lead, -_LONGEST_LAG), 1)
