"""From a resource's and a point's attributes to a stream's name and labels."""

import hashlib
from collections.abc import Iterable
from typing import Any

import orjson
from opentelemetry.proto.common.v1.common_pb2 import AnyValue, KeyValue

from service.contract import limits
from service.contract.labels import Labels, name_for

# OpenTelemetry promises that these tell one running instance from every other.
_INSTANCE = "service.instance.id"
_IDENTITY = ("service.namespace", "service.name", _INSTANCE)
# The first are about the SDK. The others are long, and can hold passwords.
_DROPPED = ("telemetry.", "process.command_line", "process.command_args")
_RESOURCE_LENGTH = limits.NAME_LENGTH // 2  # the rest of a name is for the metric and the point's attributes


class Resource:
    """Its attributes are labels. Only enough to tell it apart go into names, so those outlive a deploy."""

    def __init__(self, attributes: Iterable[KeyValue]) -> None:
        labels = {key: text for key, text in labels_from(attributes).items() if not key.startswith(_DROPPED)}
        service = {key: labels[key] for key in _IDENTITY if key in labels}
        self._labels = _fitting(service | labels)
        self._named = service if _INSTANCE in labels else labels
        if len(spelled := orjson.dumps(self._named, option=orjson.OPT_SORT_KEYS)) > _RESOURCE_LENGTH:
            digest = hashlib.sha256(spelled).hexdigest()[:16]
            self._named = {"service.name": self._labels.get("service.name", ""), "resource": digest}

    def name(self, metric: str, own: Labels) -> str | None:
        """For a point with these attributes. None if they make no name that a stream may have."""
        return name_for(metric, {**self._named, **own})

    def labels(self, own: Labels) -> Labels:
        return _fitting({**own, **self._labels, **own})  # the point's come first, and win


def _fitting(labels: Labels) -> dict[str, str]:
    """The first of them that a stream has room for."""
    kept, room = dict[str, str](), limits.LABEL_CHARACTERS
    for key, text in labels.items():
        if len(kept) < limits.LABELS and len(key) + len(text) <= room:
            kept[key], room = text, room - len(key) - len(text)
    return kept


def labels_from(attributes: Iterable[KeyValue]) -> dict[str, str]:
    """As in Prometheus, an empty label is no label."""
    return {pair.key: text for pair in attributes if pair.key and (text := _text(pair.value))}


def _text(value: AnyValue) -> str:
    plain = value.string_value or _plain(value)
    return plain if isinstance(plain, str) else "" if plain is None else orjson.dumps(plain).decode()


def _plain(value: AnyValue) -> Any:
    match kind := value.WhichOneof("value"):
        case None:
            return None
        case "array_value":
            return [_plain(item) for item in value.array_value.values]
        case "kvlist_value":
            return {pair.key: _plain(pair.value) for pair in value.kvlist_value.values}
        case "bytes_value":
            return value.bytes_value.hex()
    return getattr(value, kind)
