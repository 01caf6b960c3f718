"""From a series' encoded labels to its stream. That costs more than storing a sample, so it is remembered."""

from typing import NamedTuple

from service.contract import limits
from service.contract.labels import Labels, labels_of, name_for

from .messages import SeriesLabels

_MOST_BYTES = 8 * limits.NAME_LENGTH  # of encoded labels that could still make a name
# A series is forgotten when it has not come for one or two of these spans, or so many others have.
_SPAN_SECONDS, _SPAN_SERIES = 120, 250_000


class Identity(NamedTuple):
    name: str  # empty if the labels make no name that a stream may have
    labels: Labels | None  # None where the name says them


class Identities:
    def __init__(self) -> None:
        self._recent: dict[bytes, Identity] = {}
        self._older: dict[bytes, Identity] = {}
        self._since = 0.0

    def of(self, series: list[bytes], now: float) -> list[Identity]:
        if now > self._since + _SPAN_SECONDS or len(self._recent) > _SPAN_SERIES:
            self._recent, self._older, self._since = {}, self._recent, now
        recent = self._recent
        return [recent.get(encoded) or self._learn(encoded) for encoded in series]

    def forget(self, encoded: bytes) -> None:
        self._recent.pop(encoded, None)

    def _learn(self, encoded: bytes) -> Identity:
        if len(encoded) > _MOST_BYTES:
            return Identity("", None)
        self._recent[encoded] = self._older.pop(encoded) if encoded in self._older else _identify(encoded)
        return self._recent[encoded]


def _identify(encoded: bytes) -> Identity:
    pairs = [(label.name, label.value) for label in SeriesLabels.FromString(encoded).labels if label.value]
    # Bytes that are not UTF-8 must keep two names apart, and must not get into JSON.
    exact, readable = (
        {name.decode(errors=errors): value.decode(errors=errors) for name, value in pairs}
        for errors in ("surrogateescape", "backslashreplace")
    )
    name = name_for(exact.pop("__name__", ""), exact) or ""
    readable.pop("__name__", None)
    return Identity(name, None if not name or labels_of(name) == readable else readable)
