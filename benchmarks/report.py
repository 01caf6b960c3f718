"""Timing and tables for the benchmarks."""

import gc
import time
from collections.abc import Callable, Iterable
from typing import Any


def race(*runners: Callable[[], Any], rounds: int = 5) -> tuple[list[float], list[Any]]:
    """Each runner's best time in seconds, and its result. They take turns, so that a slow spell hits all."""
    best, results = [float("inf")] * len(runners), [None] * len(runners)
    for _ in range(rounds):
        for place, runner in enumerate(runners):
            results[place] = None  # freed off the clock
            gc.collect()  # or one runner could pay for the garbage of another
            start = time.perf_counter()
            results[place] = runner()
            best[place] = min(best[place], time.perf_counter() - start)
    return best, results


def table(title: str, header: list[str], rows: Iterable[list[Any]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
