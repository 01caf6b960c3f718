"""A service of its own with two tokens, and faults to cause in it."""

import time

import numpy as np

from tests.support.waiting import until

ADMIN, READER = "admin-0123456789", "reader-0123456789"
CONFIG = f"""
group_by = ["team"]
[[tokens]]
token = "{READER}"
scopes = ["read"]
"""
BEFORE, AFTER = 120, 30  # points, a second apart


class Team:
    """Streams that no other test has, whose incidents `group_by` keeps apart."""

    def __init__(self, server, name):
        self.http, self.name = server.http, name
        self.time = int(time.time()) - AFTER  # of the fault
        self.chance = np.random.default_rng(0)

    def stream(self, metric, **labels):
        labels = {"service": "checkout", "team": self.name, **labels}
        return metric + "{" + ", ".join(f'{label}="{value}"' for label, value in sorted(labels.items())) + "}"

    def send(self, names, level, seconds):
        """Points around the level, at these seconds from the fault."""
        rows = [
            {"stream": name, "time": self.time + second, "value": value}
            for name in names
            for second, value in zip(
                seconds, self.chance.normal(level, 1, len(seconds)).tolist(), strict=True
            )
        ]
        self.http.post("/v1/points", json=rows).raise_for_status()

    def step(self, names, before, after, lag=0):
        self.send(names, before, range(-BEFORE, lag))
        self.send(names, after, range(lag, AFTER))

    def mark(self, text, seconds):
        marker = {"text": text, "time": self.time + seconds, "stream": f"*{self.name}*"}
        self.http.post("/v1/markers", json=marker).raise_for_status()

    def incidents(self):
        return self.http.get("/v1/incidents", params={"stream": f"*{self.name}*"}).json()["incidents"]

    def incident(self, streams=1):
        until(lambda: [incident["streams"] for incident in self.incidents()] == [streams])
        return self.incidents()[0]

    def listed(self, kind):
        """Its mutes or its markers."""
        return [one for one in self.http.get(f"/v1/{kind}").json()[kind] if self.name in one["stream"]]
