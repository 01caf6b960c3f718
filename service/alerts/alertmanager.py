"""Prometheus Alertmanager, where a change or a silence is one alert that later events update or resolve."""

import re
from datetime import UTC, datetime

import httpx
import orjson
from pydantic import field_validator

from service.contract.labels import labels_of
from service.contract.settings import Duration
from service.wording.changes import span

from .receiver import Alert, Post, Receiver

_PATH = "/api/v2/alerts"
_RESOLVES = {"retracted": "detected", "resumed": "silent"}
_OUR_LABELS = ("alertname", "stream", "change")
# `resumed` ends a silence, but never comes for a stream that has been retired.
_SILENCE_SECONDS = 7 * 86_400
_LEAST_SECONDS = 60  # an alert that ends within group_wait, 30 s by default, reaches no one


class Alertmanager(Receiver):
    labels: dict[str, str] = {}  # noqa: RUF012 (pydantic copies it)
    resolve_after: Duration = 3600.0

    def wants(self, kind: str) -> bool:
        return kind in self.types or _RESOLVES.get(kind) in self.types

    def post(self, alert: Alert, now: float) -> Post:
        event = alert.event
        # The labels are the alert's identity, so none may change in its life. A series' own labels let
        # the routes and silences that are already there apply.
        labels = {name: value for name, value in labels_of(event["stream"]).items() if name != "change"}
        labels |= {**self.labels, "stream": event["stream"]}
        annotations = {"summary": alert.summary}
        if event["change"] is None:
            labels["alertname"] = "StreamSilent"
            ends = now + _SILENCE_SECONDS
        else:
            labels |= {"alertname": "ChangeDetected", "change": str(event["change"])}
            ends = (alert.told or now) + self.resolve_after  # so that an update does not wake anyone again
            annotations["direction"] = event["direction"]
            if event["type"] != "retracted":
                annotations["description"] = (
                    f"{alert.summary}. This alert ends by itself after {span(self.resolve_after)}, "
                    "whether or not the level comes back."
                )
        if event["type"] in _RESOLVES:
            ends = now
        starts = max(min(event["time"], now, ends), 0)  # a point's time may be anything
        body = {
            "labels": labels,
            "annotations": annotations,
            "startsAt": _date(starts),
            "endsAt": _date(ends),
        }
        if alert.link:
            body["generatorURL"] = alert.link
        url = httpx.URL(self.url.get_secret_value())
        url = url.copy_with(path=url.path.rstrip("/").removesuffix(_PATH) + _PATH)
        return Post(str(url), orjson.dumps([body]), {})

    @field_validator("labels")
    @classmethod
    def _usable_labels(cls, labels: dict[str, str]) -> dict[str, str]:
        for name in labels:
            if name in _OUR_LABELS:
                raise ValueError(f"the label {name} is set by lastchange")
            if not re.fullmatch("[a-zA-Z_][a-zA-Z0-9_]*", name):
                raise ValueError(f"a label's name has letters, digits and _ only, got {name[:60]!r}")
        return labels

    @field_validator("resolve_after")
    @classmethod
    def _long_enough(cls, seconds: float) -> float:
        if seconds < _LEAST_SECONDS:
            raise ValueError("expected at least 1m, so that an alert outlasts Alertmanager's group_wait")
        return seconds


def _date(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
