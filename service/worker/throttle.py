"""Keeping a warning that repeats from flooding the log."""

import math
import time


class Throttle:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._quiet_until = -math.inf

    def allows(self) -> bool:
        """True the first time, and then at most once in so many seconds."""
        if (now := time.monotonic()) <= self._quiet_until:
            return False
        self._quiet_until = now + self._seconds
        return True
