"""A stream as a test sees it over HTTP, and what a lone Detector says that it should be."""

import dataclasses
from urllib.parse import quote

import numpy as np

from streaming_core import Detector

GAUSSIAN = {"model": "gaussian", "sigma": 1.0, "penalty": 10.0}
START = 1_700_000_000


def steps(*levels, length=100, seed=0):
    """Unit noise around each level in turn."""
    return np.random.default_rng(seed).normal(np.repeat(levels, length)).tolist()


def times(count, start=0):
    return [float(START + index) for index in range(start, start + count)]


def without(events, *names):
    return [{name: member for name, member in event.items() if name not in names} for event in events]


def folded(events):
    """The newest event of each change that stands, in order of index."""
    newest = {event["change"]: event for event in events if event["change"] is not None}
    return sorted(
        (one for one in newest.values() if one["type"] != "retracted"), key=lambda one: one["index"]
    )


def shaped_like(old, new):
    """`new`, less the fields that `old` does not have."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {name: shaped_like(old[name], member) for name, member in new.items() if name in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(shaped_like, old, new))
    return new


class Stream:
    def __init__(self, server, name):
        self.http, self.name = server.http, name
        self.path = f"/v1/streams/{quote(name, safe='')}"

    def put(self, **settings):
        self.http.put(self.path, json=settings).raise_for_status()
        return self

    def patch(self, **changes):
        response = self.http.patch(self.path, json=changes)
        assert response.status_code == 200, response.text
        return response.json()

    def post(self, body, key=None, **query):
        """The response, whatever its status."""
        content = {"content": body} if isinstance(body, str | bytes) else {"json": body}
        headers = {} if key is None else {"Idempotency-Key": key}
        return self.http.post(f"{self.path}/points", headers=headers, params=query, **content)

    def write(self, body, key=None, **query):
        response = self.post(body, key, **query)
        assert response.status_code == 200, response.text
        return response.json()

    def send(self, values, start=0, **query):
        """The values, one second apart."""
        return self.write({"values": values, "times": times(len(values), start)}, **query)

    def get(self, part="", **query):
        response = self.http.get(f"{self.path}/{part}".rstrip("/"), params=query)
        assert response.status_code == 200, response.text
        return response.json()

    def values(self):
        return self.get("points", columns=True, limit=100_000)["values"]

    def events(self):
        return self.get("events")["events"]

    def assert_equals_detector(self, settings, values, moments, seen=lambda event: event, **weights):
        """`seen` gives the part of an event that is compared."""
        detector = Detector(**settings)
        expected = [dataclasses.asdict(event) for event in detector.update(values, moments, **weights)]
        state, events, details = self.get("state"), self.events(), self.get()
        assert state["opt"] == detector.opt[state["start"] :].tolist()
        assert state["lastchange"] == detector.lastchange[state["start"] :].tolist()
        assert [*map(seen, without(events, "stream", "labels", "seq", "cursor", "backfill"))] == [
            *map(seen, expected)
        ]
        assert [event["seq"] for event in events] == list(range(1, len(expected) + 1))
        assert (details["change_points"], details["exact"]) == (list(detector.change_points), detector.exact)
        assert without(self.get("blocks")["blocks"], "final") == list(
            map(dataclasses.asdict, detector.blocks)
        )
        return events

    def assert_as_if_new(self, settings, values, moments, **weights):
        """The same for a stream that was rebuilt, whose events hold its earlier analyses too."""
        detector = Detector(**settings)
        expected = folded(map(dataclasses.asdict, detector.update(values, moments, **weights)))
        state, events = self.get("state"), self.events()
        assert (state["opt"], state["lastchange"]) == (detector.opt.tolist(), detector.lastchange.tolist())
        assert without(self.get("blocks")["blocks"], "final") == list(
            map(dataclasses.asdict, detector.blocks)
        )
        ours = without(folded(events), "stream", "labels", "seq", "cursor", "backfill", "change", "ends")
        assert ours == without(expected, "change", "ends")
        assert [event["seq"] for event in events] == list(range(1, len(events) + 1))


def assert_problem(response, status, *mentions, **members):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert problem["status"] == status
    assert all(mention in problem["detail"] for mention in mentions), problem
    assert {name: problem.get(name) for name in members} == members
