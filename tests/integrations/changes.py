"""A small series whose events are known, for a stream with SETTINGS."""

from tests.support.streams import GAUSSIAN, Stream

SETTINGS = {**GAUSSIAN, "confirm": 1}
# Three points at 13 are a change, until the level's return shows that they were too few to be a block.
BLIP, RETURN = [10.0] * 30 + [13.0] * 3, [10.0] * 30
STEPS = [10.0] * 30 + [20.0] * 30 + [10.0] * 30 + [30.0] * 30


def stream_on(server, name, **settings):
    return Stream(server, name).put(**SETTINGS, **settings)


def kinds(events):
    return [event["type"] for event in events]


def of_types(events, *types):
    return [event for event in events if event["type"] in types]


def identities(events):
    return [(event["stream"], event["seq"]) for event in events]
