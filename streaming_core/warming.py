"""Compiling every kernel ahead of its first use:  python -m streaming_core.warming"""

import numpy as np

from streaming_core.engine import Engine, warm_up
from streaming_core.fleet import advance_all
from streaming_core.points import Points
from streaming_core.series import partition
from streaming_core.settings import Settings


def compile_all() -> None:
    """Compile every kernel, or load it from the cache."""
    warm_up()
    advance_all([Engine(Settings())], np.array([0, 1]), Points(np.ones((1, 1))))
    partition(np.arange(2001.0) // 700)


if __name__ == "__main__":
    compile_all()
