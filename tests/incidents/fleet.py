"""Streams that step together, and the incidents that a server makes of them."""

import itertools
import random

from tests.support.streams import GAUSSIAN, Stream
from tests.support.waiting import until

# Tests share a server, so each takes a day of its own.
_DAYS = itertools.count(random.SystemRandom().randrange(11_600, 16_000))
QUIET = 30  # points before the step


def new_day():
    return 86_400.0 * next(_DAYS)


def step(server, names, at, size=10.0, **query):
    """Each stream has a point a second, and rises by `size` at that time."""
    values = [10.0] * QUIET + [10.0 + size] * 10
    for name in names:
        stream = Stream(server, name).put(**GAUSSIAN)
        stream.write({"values": values, "times": [at - QUIET + n for n in range(len(values))]}, **query)


def listed(server, glob="*", **query):
    response = server.http.get("/v1/incidents", params={"stream": glob, **query})
    assert response.status_code == 200, response.text
    return response.json()["incidents"]


def the_incident(server, glob, alone=True, **expected):
    """The one of those streams that is as expected, once there is one."""
    [incident] = until(lambda: [one for one in listed(server, glob) if expected.items() <= one.items()])
    assert not alone or len(listed(server, glob)) == 1
    return incident


def pods(name, count, service="checkout"):
    return [f'{name}.latency{{pod="p{number}", service="{service}"}}' for number in range(count)]
