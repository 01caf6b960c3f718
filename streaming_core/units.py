"""The range of usable numbers, and durations as text."""

import re

# With these bounds a weighted square, (1e100 / 1e-40)², and its sums stay inside float64.
LARGEST = 1e100
SMALLEST = 1e-40

_UNIT_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
NUMBER = r"([0-9]{1,15}(?:\.[0-9]{1,15})?)"


def seconds(text: str) -> float:
    """The length of a duration such as `90s`, `5m`, `1h`, `1d` or `1w`."""
    match = re.fullmatch(rf"{NUMBER} ?({'|'.join(_UNIT_SECONDS)})", text.strip())
    if not match:
        raise ValueError(f"expected a duration such as 90s, 5m, 1h, 1d or 1w, got {text[:40]!r}")
    return float(match[1]) * _UNIT_SECONDS[match[2]]
