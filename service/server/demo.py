"""Generated streams for `serve --demo`.

Each value is a function of the clock alone, so a restarted server, or several, tell one story.
"""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable
from random import Random
from typing import Any, NamedTuple, Protocol

from service.contract.problems import Problem

HISTORY = 1500  # seconds, at one point a second

log = logging.getLogger(__name__)


class Write(Protocol):
    def __call__(
        self, name: str, document: dict[str, Any], *, settings: dict[str, Any], backfill: bool
    ) -> Awaitable[Any]: ...


class Demo(NamedTuple):
    levels: tuple[float, ...]  # taken in turn
    period: int  # seconds at each level
    draw: Callable[[Random, float], float]  # a value around a level
    settings: dict[str, Any]


def _latency(chance: Random, level: float) -> float:
    spike = 4 if chance.random() < 0.004 else 1  # lone spikes, which raise no alert
    return round(level * spike * chance.lognormvariate(0, 0.06), 1)


def _count(chance: Random, rate: float) -> float:
    count, elapsed = 0, chance.expovariate(rate)
    while elapsed < 1:
        count, elapsed = count + 1, elapsed + chance.expovariate(rate)
    return count


def _gauge(noise: float) -> Callable[[Random, float], float]:
    return lambda chance, level: round(chance.gauss(level, noise), 2)


# The periods share no factor, so the changes seldom fall together; one comes about every half minute.
DEMOS = {
    "demo.api.latency_ms": Demo((120, 190, 125, 85), 181, _latency, {}),
    "demo.db.cpu_percent": Demo((17, 28, 17, 44, 23), 239, _gauge(1.2), {}),
    "demo.queue.depth": Demo((40, 95, 55, 130), 127, _gauge(4), {}),
    "demo.shop.orders": Demo((30, 9, 32, 60), 157, _count, {"model": "counts"}),
    "demo.login.failed": Demo(
        (0.02, 0.6), 293, lambda chance, p: int(chance.random() < p), {"model": "binary"}
    ),
    "demo.room.temperature": Demo((21.5,), 1, _gauge(0.1), {}),
}

# This one also steps just after each start, so that a newcomer sees an alert at once.
GREETER = "demo.deploy.error_rate"
_GREETING = range(2, 62)  # seconds after the start


def values(name: str, seconds: range, start: int) -> list[float]:
    def value(second: int) -> float:
        chance = Random(f"{name} {second}")
        if name == GREETER:
            return _gauge(0.05)(chance, 2.4 if second - start in _GREETING else 0.4)
        demo = DEMOS[name]
        return demo.draw(chance, demo.levels[second // demo.period % len(demo.levels)])

    return [value(second) for second in seconds]


async def run(write: Write) -> None:
    """Write some history, then a point a second to each stream, until cancelled."""
    start = math.floor(time.time())
    following = dict.fromkeys([*DEMOS, GREETER], start - HISTORY)
    while True:
        now = math.floor(time.time())
        for name, first in following.items():
            seconds = range(max(first, now - HISTORY), now + 1)
            if not seconds:
                continue
            document = {"values": values(name, seconds, start), "times": list(seconds)}
            settings = DEMOS[name].settings if name in DEMOS else {}
            try:
                await write(name, document, settings=settings, backfill=first < start)
                following[name] = seconds.stop
            except Problem as problem:  # Redis may be away; the next round catches up
                log.debug("demo stream %s was not written: %s", name, problem)
        await asyncio.sleep(1 - time.time() % 1)
