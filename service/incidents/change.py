"""A change as incidents see it: its newest event, and what has become of it."""

from collections.abc import Mapping
from typing import Any, Literal

from service.contract.labels import labels_of

Status = Literal["standing", "ended", "retracted"]

# Events stored by the first release lack the first four.
_DEFAULTS = {"aspect": "level", "severity": "major", "rarity": None, "ends": None, "counter": False}
_STANDING = {"status": "standing", "ended_time": None, "ended_by": None}


def key_of(stream: str, change: int) -> str:
    return f"{change}:{stream}"


class Change:
    """`fields` is what is stored and shown. It is never altered: each step makes a new Change."""

    __slots__ = ("at_time", "fields", "is_major", "key", "labels", "spacing", "status", "stream", "time")

    def __init__(self, event: Mapping[str, Any]) -> None:
        self.fields = fields = {**event, **_DEFAULTS, **_STANDING, **event}
        fields.pop("cursor", None)
        self.stream: str = fields["stream"]
        self.labels: dict[str, str] = fields.get("labels") or labels_of(self.stream)
        fields["labels"] = self.labels
        self.key = key_of(self.stream, fields["change"])
        self.time: float = fields["time"]
        self.at_time: float = fields["at_time"]
        self.is_major: bool = fields["severity"] == "major"
        self.status: Status = fields["status"]
        points = fields["at_index"] - fields["index"]
        self.spacing: float = max(self.at_time - self.time, 0) / points if points > 0 else 0  # 0 if unknown

    @property
    def lasts(self) -> bool:
        return self.status == "standing" and self.fields["aspect"] != "spike"

    def moved(self, event: Mapping[str, Any]) -> "Change":
        """With the newer event's account, but for when it was told. Once major, it stays so."""
        kept = {name: self.fields[name] for name in ("at_index", "at_time", "counter", *_STANDING)}
        return Change({**event, **kept, **({"severity": "major"} if self.is_major else {})})

    def ended(self, time: float, by: int | None = None) -> "Change":
        return Change({**self.fields, "status": "ended", "ended_time": time, "ended_by": by})

    def standing(self) -> "Change":
        return Change({**self.fields, **_STANDING})

    def retracted(self, time: float) -> "Change":
        return Change({**self.fields, "type": "retracted", "status": "retracted", "ended_time": time})
