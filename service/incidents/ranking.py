"""Which change of an incident is its likeliest cause."""

import math
from collections.abc import Collection

from .change import Change


def ranked(changes: Collection[Change]) -> list[Change]:
    """The earlier and the rarer first, and retracted ones last."""
    first = min((change.time for change in changes), default=0.0)
    window = max(120, 6 * min((change.spacing for change in changes if change.spacing), default=0))

    def order(change: Change) -> tuple[bool, float, str]:
        lateness = (change.time - first) / (window or 1)
        return change.status == "retracted", 4 * lateness - math.log(_strength(change)), change.key

    return sorted(changes, key=order)


def _strength(change: Change) -> float:
    fields = change.fields
    if fields["rarity"] is not None:
        return float(max(fields["rarity"], 0.1))
    return max(math.sqrt(2 * max(fields["evidence"], 0) / fields["after"]["cells"]) / 3, 0.1)
