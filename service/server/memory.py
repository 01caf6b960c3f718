"""How much memory the service may take for granted."""

import contextlib
import os
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_CACHE_SHARE = 1 / 3  # the embedded Redis needs as much again, and requests the rest


def default_cache_mb(workers: int) -> int:
    """For each worker. A cache fills only as far as there are streams."""
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
            total = min(total, int(Path(path).read_text()))
    return int(_CACHE_SHARE * total / workers) >> 20
