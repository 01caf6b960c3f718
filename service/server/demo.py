"""`serve --demo`: feeds the made-up shop to the service, as a fleet's sender would."""

import asyncio
import math
import time

import numpy as np

from service.commit.fleets import Fleets
from service.detect.frame import Series, collect
from service.incidents.remarks import Remarks
from service.store.lease import Turn
from service.store.link import Link
from service.store.summaries import summaries
from streaming_core.arrays import F64

from . import shop

_HISTORY = 8 * 86_400  # seconds: enough to learn the day's shape, and what is usual around it
_HISTORY_STEP = 120
_RECENT = 900  # the end of the history has a point a second, as what follows does


def history_times(start: float) -> F64:
    recent = start - _RECENT
    return np.concatenate([np.arange(start - _HISTORY, recent, _HISTORY_STEP), np.arange(recent, start)])


async def run(link: Link, fleets: Fleets, remarks: Remarks, turn: Turn) -> None:
    """Write what is missing of the history, then a point a second to each stream, until cancelled."""
    start, chance = float(math.floor(time.time())), np.random.default_rng(0)

    def series(gauge: shop.Gauge, times: F64) -> Series:
        return Series(gauge.name, times, gauge.values(times, start, chance))

    past, stored = history_times(start), await summaries(link, [gauge.name for gauge in shop.GAUGES])
    missing = [series(gauge, past[past > (stored[gauge.name].last_time or 0)]) for gauge in shop.GAUGES]
    await fleets.absorb(collect(missing, start), backfill=True)
    written = start - 1
    while True:
        now = math.floor(time.time())
        for moment, text in shop.deploys(start, written, now):
            await remarks.markers.add({"text": text, "time": moment, "stream": "demo.*"})
        times = np.arange(written, now) + 1
        await fleets.absorb(collect((series(gauge, times) for gauge in shop.GAUGES), now))
        written = max(written, now)
        await asyncio.sleep(1 - time.time() % 1)
