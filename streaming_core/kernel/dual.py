"""The dual test for models that have no closed form for it."""

from collections.abc import Callable
from math import inf
from typing import TYPE_CHECKING

import numba

from streaming_core.kernel.model import Floats

Excess = Callable[[Floats, Floats, float, Floats], float]
_GOLDEN = 0.3819660112501051
_STEPS = 10


def dual_test(
    excess: Excess, own: Floats, lead: float, older: Floats, older_lead: float, most: float, memory: Floats
) -> bool:
    """Whether some share s from 0 to `most` has  lead - s·older_lead + excess(s) <= 0.

    The left side is the greatest value, over the block's parameters, of this candidate's total less
    s times the older one's. If that is never positive, the older one is ahead wherever this one is
    ahead of the newest. It is convex in s, and infinite past some point: a golden search finds the
    least. Any s that passes is a proof, so a rough search is safe.
    """
    low, high, share = 0.0, most, most * (1 - _GOLDEN)
    least = inf
    middle = share
    for _ in range(_STEPS):
        value = lead - share * older_lead + excess(own, older, share, memory)
        if value <= 0:
            return True
        if value < least:
            low, high = (middle, high) if share > middle else (low, middle if share < middle else high)
            middle, least = share, value
        elif share < middle and least < inf:
            low = share
        else:
            high = share
            middle = min(middle, share)
        upper = high - middle > middle - low
        share = middle + _GOLDEN * (high - middle if upper else low - middle)
    return False


if not TYPE_CHECKING:  # inlined by Numba itself, since a function passed at run time cannot be cached
    dual_test = numba.njit(inline="always")(dual_test)
