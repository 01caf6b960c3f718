"""The protocol's messages, described here so that no generated code has to be kept."""

from typing import Any

from google.protobuf import descriptor_pool, message_factory
from google.protobuf.descriptor_pb2 import FieldDescriptorProto as Field
from google.protobuf.descriptor_pb2 import FileDescriptorProto

COUNTER, GAUGE, HISTOGRAM, SUMMARY = 1, 2, 3, 5  # Metadata.type

# Each field's number and type; a type in brackets repeats. Text is bytes, so that one label that is not UTF-8
# cannot spoil a request.
_MESSAGES = {
    "Label": {"name": (1, "bytes"), "value": (2, "bytes")},
    "Labels": {"labels": (1, "[Label]")},  # of a TimeSeries; scanning.py reads the rest
    "Metadata": {"type": (1, "int32"), "family": (2, "bytes")},
    "WriteRequest": {
        "timeseries": (1, "[bytes]"),
        "metadata": (3, "[Metadata]"),
        "symbols": (4, "[bytes]"),  # only version 2.0 has these
    },
}


def _build() -> dict[str, Any]:
    file = FileDescriptorProto(name="remote.proto", syntax="proto3")
    for message, fields in _MESSAGES.items():
        described = file.message_type.add(name=message)
        for name, (number, spelled) in fields.items():
            kind = spelled.strip("[]")
            field = described.field.add(name=name, number=number)
            field.label = Field.LABEL_OPTIONAL if kind == spelled else Field.LABEL_REPEATED
            if kind in _MESSAGES:
                field.type, field.type_name = Field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = Field.Type.Value(f"TYPE_{kind.upper()}")
    return message_factory.GetMessages([file], descriptor_pool.DescriptorPool())


_CLASSES = _build()
SeriesLabels, WriteRequest = _CLASSES["Labels"], _CLASSES["WriteRequest"]
