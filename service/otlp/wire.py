"""The protocol's two encodings: reading a request, and replying in kind."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from google.protobuf import json_format
from google.protobuf.descriptor import Descriptor
from google.protobuf.message import DecodeError, Message
from google.rpc import code_pb2
from google.rpc.status_pb2 import Status
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import (
    ExportMetricsServiceRequest,
    ExportMetricsServiceResponse,
)

from service.contract import limits
from service.contract.problems import Problem
from service.reading import Limits, ReadError, TooLarge, load_json
from service.reading.text import decompress

PATH = "/v1/metrics"
PROTOBUF, JSON = "application/x-protobuf", "application/json"

_JSON_LIMITS = Limits(limits.BODY_BYTES, limits.POINTS_A_REQUEST, limits.JSON_DEPTH)
# Two bytes can be a message, which takes over a hundred once it is parsed. Real ones average ten.
_MOST_MESSAGES = 2 * limits.POINTS_A_REQUEST
_VARINT, _DELIMITED, _FIXED_BYTES = 0, 2, {1: 8, 5: 4}  # wire types

_CODES = {
    401: code_pb2.UNAUTHENTICATED,
    403: code_pb2.PERMISSION_DENIED,
    408: code_pb2.DEADLINE_EXCEEDED,
    500: code_pb2.INTERNAL,
    503: code_pb2.UNAVAILABLE,
}
# What a sender is told of. The other reasons are no fault: a retry, a series that ended, or a rule.
_REJECTIONS = {
    "missing": "with no value or no time",
    "infinite": "infinite",
    "future": "more than a day ahead",
    "late": "older than their stream's newest point",
    "name": "with a name and attributes that make no stream's name (up to 512 printable characters)",
    "summary": "of summaries, which are not supported",
    "refused": "refused by their streams, as the server's log explains",
}


def media_type_of(headers: Mapping[str, str]) -> str | None:
    """None for one that is not the protocol's."""
    media_type = headers.get("content-type", "").partition(";")[0].strip().lower()
    return media_type if media_type in (PROTOBUF, JSON) else None


def unpack(headers: Mapping[str, str], body: bytes) -> bytes:
    encoding = headers.get("content-encoding", "identity").lower()
    if encoding not in ("identity", "gzip"):
        raise Problem(415, "compress with gzip, or not at all")
    if encoding == "identity":
        return body
    try:
        data = decompress(body, limits.BODY_BYTES)
    except ReadError as error:
        raise Problem(400, str(error)) from None
    if len(data) > limits.BODY_BYTES:
        raise TooLarge("body", f"it unpacks to over {limits.BODY_BYTES >> 20} MiB; send smaller batches")
    return data


def parse(data: bytes, media_type: str) -> ExportMetricsServiceRequest:
    request = ExportMetricsServiceRequest()
    try:
        if media_type == JSON:
            json_format.ParseDict(_json_object(data), request, ignore_unknown_fields=True)
        else:
            if len(data) > 2 * _MOST_MESSAGES:
                _count_messages(memoryview(data), request.DESCRIPTOR, 0)
            request.ParseFromString(data)
    except TooLarge:
        raise
    # The JSON parser lets some errors of a wrong type through as they are.
    except (
        ReadError,
        DecodeError,
        json_format.Error,
        LookupError,
        TypeError,
        ValueError,
        RecursionError,
    ) as error:
        raise Problem(400, f"this is not an OTLP metrics request: {str(error)[:300]}") from None
    return request


def success(skipped: Counter[str], points: int, media_type: str) -> bytes:
    """`skipped` counts samples, and one of the request's `points` makes two if it is a histogram's."""
    response = ExportMetricsServiceResponse()
    if rejected := {words: skipped[reason] for reason, words in _REJECTIONS.items() if skipped[reason]}:
        response.partial_success.rejected_data_points = min(sum(rejected.values()), points)
        reasons = "; ".join(f"{count} {words}" for words, count in rejected.items())
        response.partial_success.error_message = f"samples were skipped: {reasons}"
    return _encoded(response, media_type)


def failure(status: int, detail: str, media_type: str) -> bytes:
    return _encoded(Status(code=_CODES.get(status, code_pb2.INVALID_ARGUMENT), message=detail), media_type)


def _encoded(message: Message, media_type: str) -> bytes:
    if media_type == JSON:
        return json_format.MessageToJson(message, indent=None).encode()
    return message.SerializeToString()


def _json_object(data: bytes) -> dict[str, Any]:
    if not isinstance(document := load_json(data, _JSON_LIMITS), dict):
        raise ValueError('expected one object, with "resourceMetrics"')
    return document


def _count_messages(data: memoryview, kind: Descriptor, count: int) -> int:
    """Add this message's parts to `count`, without building them. TooLarge as soon as they are too many."""
    position, fields = 0, kind.fields_by_number
    while position < len(data):
        tag, position = _varint(data, position)
        if tag & 7 not in (_VARINT, _DELIMITED):
            position += _FIXED_BYTES[tag & 7]
            continue
        number, position = _varint(data, position)
        if tag & 7 == _DELIMITED:
            if (field := fields.get(tag >> 3)) and field.message_type:
                if count >= _MOST_MESSAGES:
                    raise TooLarge("body", f"more than {count:,} points and attributes; send smaller batches")
                count = _count_messages(data[position : position + number], field.message_type, count + 1)
            position += number
    return count


def _varint(data: memoryview, position: int) -> tuple[int, int]:
    number = 0
    for shift in range(0, 70, 7):
        byte, position = data[position], position + 1
        number |= (byte & 127) << shift
        if byte < 128:
            return number, position
    raise ValueError("a number never ends")
