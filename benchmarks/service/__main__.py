"""The service beside its peers: one worker, loopback, `appendfsync always`, the default model.

    python -m benchmarks.service [fleet] [large] [released] [one] [batch] [many] [latency] [length] [memory]

It needs wrk and Prometheus, and the machine to itself.
"""

import shutil
import sys

from .fleet import fleet, large, released
from .rig import Rig
from .routes import batch, latency, length, many, memory, one

PARTS = {part.__name__: part for part in (fleet, large, released, one, batch, many, latency, length, memory)}

if not (shutil.which("wrk") and shutil.which("prometheus")) or not PARTS.keys() >= set(sys.argv[1:]):
    sys.exit(__doc__)
print("| work | result | target |\n|---|---|---|")
for name in sys.argv[1:] or PARTS:
    with Rig() as rig:
        PARTS[name](rig)
