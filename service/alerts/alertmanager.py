"""Prometheus Alertmanager, where an incident, a change or a silence is one alert that fires and resolves."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import ClassVar

import orjson
from pydantic import field_validator

from service.contract.labels import labels_of
from service.contract.settings import Duration
from service.wording.changes import span
from service.worker.outbound import endpoint

from .receiver import Alert, Notice, Post, Receiver

_PATH = "/api/v2/alerts"
_RESOLVES = {"retracted": "detected", "resumed": "silent"}
_OUR_LABELS = ("alertname", "stream", "change")
# `resumed` ends a silence, but never comes for a stream that has been retired.
_SILENCE_SECONDS = 7 * 86_400
_LEAST_SECONDS = 60  # an alert that ends within group_wait, 30 s by default, reaches no one
_BRIEF_SECONDS = 300  # how long an incident fires that was over before it was told
# An end that is still to come by Alertmanager's clock counts as firing, and the later deadline stays.
_BACKDATED_SECONDS = 60


class Alertmanager(Receiver):
    forgets: ClassVar[bool] = True

    labels: dict[str, str] = {}  # noqa: RUF012 (pydantic copies it)
    resolve_after: Duration = 3600.0

    def wants(self, kind: str) -> bool:
        return kind in self.types or _RESOLVES.get(kind) in self.types

    def resolves(self, kind: str) -> bool:
        return kind in _RESOLVES

    def post(self, alert: Alert, now: float) -> Post:
        event, starts = alert.event, alert.told or now
        annotations = {"summary": alert.summary}
        if event["change"] is None:
            identity = {"alertname": "StreamSilent", "stream": event["stream"]}
            ends = now + _SILENCE_SECONDS
        else:
            identity = {"alertname": "ChangeDetected", "stream": event["stream"]}
            identity["change"] = str(event["change"])
            ends = starts + self.resolve_after  # so that an update does not wake anyone again
            annotations["direction"] = event["direction"]
            if event["type"] != "retracted":
                annotations["description"] = (
                    f"{alert.summary}. This alert ends by itself after {span(self.resolve_after)}, "
                    "whether or not the level comes back."
                )
        if self.resolves(event["type"]):
            ends = now - _BACKDATED_SECONDS
        labels = self._labels(event.get("labels") or labels_of(event["stream"]), identity)
        return self._post(labels, annotations, starts, ends, alert.link)

    def post_notice(self, notice: Notice, now: float) -> Post:
        account = notice.account
        identity = {"alertname": "Incident", "incident": str(notice.incident["id"])}
        annotations = {"summary": notice.headline, "description": "\n".join(notice.details)}
        if not account.is_closed:
            starts, ends = account.first_told, now + self.resolve_after
        elif account.streams_told:
            starts, ends = account.first_told, now - _BACKDATED_SECONDS
        else:
            starts, ends = account.last_told, account.last_told + _BRIEF_SECONDS
        return self._post(self._labels(account.labels, identity), annotations, starts, ends, notice.link)

    def _labels(self, given: Mapping[str, str], identity: dict[str, str]) -> dict[str, str]:
        """They are the alert's identity, so none may change in its life.

        The streams' own labels let the routes and silences that are already there apply.
        """
        labels = self.labels | identity
        for name in sorted(given, key=lambda name: (name != _usable(name), name)):
            free = _usable(name)
            while free in _OUR_LABELS or labels.get(free, given[name]) != given[name]:
                free = f"exported_{free}"  # as Prometheus renames a label that clashes
            labels[free] = given[name]
        return labels

    def _post(
        self, labels: dict[str, str], annotations: dict[str, str], starts: float, ends: float, link: str
    ) -> Post:
        # It starts when it is told, not when the data changed: group_wait counts from `startsAt`.
        body = {
            "labels": labels,
            "annotations": annotations,
            "startsAt": _date(min(starts, ends)),
            "endsAt": _date(ends),
        }
        if link:
            body["generatorURL"] = link
        url = endpoint(self.url.get_secret_value(), _PATH)
        return Post(str(url), orjson.dumps([body]), {})

    @field_validator("labels")
    @classmethod
    def _usable_labels(cls, labels: dict[str, str]) -> dict[str, str]:
        for name in labels:
            if name in _OUR_LABELS:
                raise ValueError(f"the label {name} is set by lastchange")
            if name != _usable(name):
                raise ValueError(f"a label's name has letters, digits and _ only, got {name[:60]!r}")
        return labels

    @field_validator("resolve_after")
    @classmethod
    def _long_enough(cls, seconds: float) -> float:
        if seconds < _LEAST_SECONDS:
            raise ValueError("expected at least 1m, so that an alert outlasts Alertmanager's group_wait")
        return seconds


def _usable(name: str) -> str:
    """Alertmanager before 0.27 refuses an alert that has any other character in a label's name."""
    return re.sub(r"[^a-zA-Z0-9_]|^(?=[0-9]|$)", "_", name)


def _date(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
