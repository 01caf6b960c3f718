"""How well `auto` alerts at its default settings. `make bench-alerts` runs every part, with every peer.

python -m benchmarks.alerts drills --only traffic --why
python -m benchmarks.alerts omi services --peers band2
"""

import argparse
from collections.abc import Callable
from pkgutil import resolve_name

from benchmarks.alerts import cost, incidents, noise, numenta, pages, places, trials
from benchmarks.alerts.cases import LIVE_CASES, WHOLE_CASES
from benchmarks.alerts.data import DATA
from benchmarks.alerts.drills import DRILLS
from benchmarks.alerts.peers import PEERS

REAL = (
    "omi",
    "machine",
    "incidents",
    "services",
    "latency",
    "cloudwatch",
    "seasonal",
    "whole-latency",
    "turing",
)
SEEDED = ("drills", "cases", "whole-cases", "faults", "noise", "delays", "cost", "calibration")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("parts", nargs="*", help=f"any of {', '.join(REAL + SEEDED)}; all by default")
    add("--peers", nargs="*", choices=PEERS, help="show these beside it; all if none is named")
    add("--set-aside", action="store_true", help="also report the third of each set that is not for tuning")
    add("--only", default="", help="only the drills and cases whose names contain this")
    add("--why", action="store_true", help="say what went wrong on the seeds that fail")
    add("--seeds", type=int, default=trials.SEEDS, help="for each drill")
    add("--first-seed", type=int, default=0)
    add("--live", default="benchmarks.alerts.events:live", help="the finder to score, as module:function")
    add("--whole", default="benchmarks.alerts.events:whole", help="the same for whole series")
    given = parser.parse_args()
    if unknown := set(given.parts).difference(REAL, SEEDED):
        parser.error(f"no part is named {unknown.pop()}")
    return given


def _parts(given: argparse.Namespace) -> dict[str, Callable[[], None]]:
    peers = [] if given.peers is None else given.peers or PEERS
    live, whole, aside = resolve_name(given.live), resolve_name(given.whole), given.set_aside
    finders = {"auto": live} | {name: PEERS[name] for name in peers}

    def seeds(share: float = 1) -> range:
        return range(given.first_seed, given.first_seed + max(int(share * given.seeds), 1))

    def drill(title: str, drills: dict[str, trials.Drill], scored: dict[str, Callable]) -> None:
        chosen = {name: own for name, own in drills.items() if given.only in name}
        trials.report(title, chosen, scored, seeds(), given.why)

    return {
        "omi": lambda: pages.report("omi", finders, aside),
        "machine": lambda: pages.report("machine", finders, aside),
        "incidents": lambda: incidents.report_servers(live, aside),
        "faults": lambda: incidents.report_faults(live, seeds(4)),
        "services": lambda: pages.report("services", finders, aside),
        "latency": lambda: places.report_latency("live", places.live_places, finders, aside),
        "cloudwatch": lambda: numenta.report_cloudwatch(finders, aside),
        "seasonal": lambda: numenta.report_seasonal(live, aside),
        "whole-latency": lambda: places.report_latency("whole", places.whole_places, {"auto": whole}, aside),
        "turing": lambda: places.report_turing(whole, aside),
        "drills": lambda: drill("Drills", DRILLS, finders),
        "cases": lambda: drill("Cases, live", LIVE_CASES, finders),
        "whole-cases": lambda: drill("Cases, whole", WHOLE_CASES, {"auto": whole}),
        "noise": lambda: noise.report_noise(finders, seeds(0.25)),
        "delays": lambda: noise.report_delays(finders, seeds(5)),
        "cost": cost.report_cost,
        "calibration": cost.report_calibration,
    }


def main() -> None:
    given = _arguments()
    parts = _parts(given)
    for name in given.parts or parts:
        if name in REAL and not DATA.is_dir():
            print(f"\n{name} is left out: there is no {DATA}")
        else:
            parts[name]()


if __name__ == "__main__":
    main()
