"""What each rule of `auto` gains: the scores with one constant set so that its rule never applies.

python -m benchmarks.alerts.ablation [RULE…]

Constants are compiled in, so each rule runs in a copy of the package, and takes a minute or two.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.alerts import data, noise, pages, places, trials
from benchmarks.alerts.cases import LIVE_CASES
from benchmarks.alerts.drills import DRILLS
from benchmarks.alerts.events import live
from benchmarks.report import table

ROOT = Path(__file__).parents[2]
# For each rule: its module in streaming_core/models/auto, and the constants that turn it off.
RULES = {
    "none": ("grading", ""),
    "cycles": ("cycles", "WORTH_FOLLOWING = 0.0"),
    "noise by cycle": ("expectation", "LEAST_SCALE, MOST_SCALE = 0.999, 1.001"),
    "gain": ("expectation", "SHARE_MARGIN = 0.0"),
    "jumps": ("jumps", "JUMP = LONE_JUMP = 1e30"),
    "bends": ("bends", "BENT = 1e30"),
    "spread": ("spread", "MARGIN = 1e30"),
    "wander margin": ("wander", "MOST_MARGIN = 1.0"),
    "bursts": ("outliers", "LONGEST_RUN = 4.0"),
    "youth": ("rarity", "YOUTH = YOUTH_WINDOWS = 0.0"),
    "repeats": ("rarity", "REPEAT = 0.0"),
    "coarse points": ("rarity", "COARSE_SHARE = 1.0"),
    "level floor": ("grading", "FLAT_SHARE = 1e-30"),
    "doubtful changes": ("grading", "DOUBTFUL_MAJOR = 2.0"),
    "known ground": ("precedent", "SELDOM = 1.0"),
}
COLUMNS = ["omi", "machine", "services", "latency F1", "drills failed", "false on noise"]


def scores() -> list[str]:
    """On the series that are not set aside, 10 seeds of each drill, and 10⁵ points of each noise."""
    real = [
        pages.pooled(pages.score(s, pages.major_rows(live, s)) for s in data.load(name, False))
        for name in COLUMNS[:3]
    ]
    traces, drills = data.load("latency", False), DRILLS | LIVE_CASES
    failed = sum(len(trials.faults(drills, name, live, range(10))) for name in drills)
    false = sum(sum(noise.false_alerts(live, name, range(1))) for name in noise.NOISES)
    f1 = places.latency_f1(traces, places.live_places(live, traces))
    return [*map(str, real), f"{f1:.2f}", str(failed), f"{false:g}"]


def without(rule: str) -> list[str]:
    module, constants = RULES[rule]
    with tempfile.TemporaryDirectory() as folder:
        package = shutil.copytree(ROOT / "streaming_core", Path(folder, "streaming_core"))
        with (package / "models/auto" / f"{module}.py").open("a", encoding="utf-8") as source:
            source.write(f"\n{constants}\n")
        program = f"""
import sys
sys.path[:0] = {[folder, str(ROOT)]}
from benchmarks.alerts.ablation import scores
print(*scores(), sep="|")
"""
        done = subprocess.run([sys.executable, "-c", program], check=True, stdout=subprocess.PIPE, text=True)
    return [rule, *done.stdout.strip().split("|")]


if __name__ == "__main__":
    table("`auto` without each rule", ["without", *COLUMNS], map(without, sys.argv[1:] or RULES))
