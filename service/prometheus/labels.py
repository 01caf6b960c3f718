"""From a series' encoded labels to its stream's name."""

from collections.abc import Sequence

from service.contract import limits
from service.contract.labels import name_for

from .messages import Label


def stream_name(encoded: Sequence[bytes]) -> str | None:
    if len(encoded) > limits.NAME_LENGTH:
        return None
    pairs = ((label.name, label.value) for label in map(Label.FromString, encoded))
    labels = {
        name.decode(errors="surrogateescape"): text.decode(errors="surrogateescape") for name, text in pairs
    }
    return name_for(labels.pop("__name__", ""), labels)
