"""`auto` on a whole series with a given season, whose result is that of a stream."""

from dataclasses import replace
from math import inf

from streaming_core.engine import Engine
from streaming_core.points import Points
from streaming_core.results import Partition
from streaming_core.settings import ALERT_SETTINGS, Settings
from streaming_core.whole.engine import too_much_work


class _Unbounded(Engine):
    def _max_candidates(self) -> float:
        return inf


def partition_replayed(settings: Settings, points: Points, max_work: float) -> Partition:
    engine = _Unbounded(
        settings.model_copy(update={name: getattr(Settings(), name) for name in ALERT_SETTINGS})
    )
    step = engine.extend(points, max_work)
    if step.used < len(points):
        raise too_much_work(engine.model.name)
    blocks = step.blocks + engine.open_blocks()
    last_words = {event.change: event for event in step.events}.values()
    changes = [replace(event, type="final") for event in last_words if event.type != "retracted"]
    result = Partition([block.start for block in blocks[1:]], blocks, float(step.opt[-1]), 0, engine.cycle)
    return result.explained(lambda: sorted(changes, key=lambda change: change.index), step.expected)
