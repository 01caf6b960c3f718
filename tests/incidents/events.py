"""Events written by hand, for the logic that is free of I/O."""

from service.incidents.options import Grouping
from service.incidents.replay import replay

START = 1_700_000_000


def detected(stream, time, change=1, spacing=10, delay=3, **fields):
    """A major rise, `time` seconds after START, told `delay` points later."""
    index = round(time / spacing)
    return {
        "type": "detected",
        "stream": stream,
        "change": change,
        "index": index,
        "time": START + time,
        "at_index": index + delay,
        "at_time": START + time + delay * spacing,
        "before": {"level": 10.0, "cells": 100},
        "after": {"level": 20.0, "cells": delay + 1},
        "direction": "up",
        "evidence": 50.0,
        "severity": "major",
        "rarity": 3.0,
        **fields,
    }


def minor(stream, time, rarity=1.5, **fields):
    return detected(stream, time, severity="minor", rarity=rarity, **fields)


def incidents_of(*events, end=None, **options):
    """By default the data ends with the last event."""
    last = max(event["at_time"] for event in events) if end is None else START + end
    return replay(events, last, Grouping(**options))


def members(incidents):
    return ["".join(sorted(change["stream"] for change in one["changes"])) for one in incidents]
