"""From a request's body to each stream's usable samples."""

import math
import struct
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from cramjam import DecompressionError, snappy
from google.protobuf.message import DecodeError

from service.contract import limits
from service.contract.problems import Problem
from streaming_core.settings import LARGEST

from .labels import stream_name
from .messages import COUNTER, GAUGE, WriteRequest

_STALE = struct.pack("<Q", 0x7FF0000000000002)
_TYPES_A_REQUEST = 2000  # Prometheus's own default; each may cost a look-up in Redis


@dataclass(slots=True)
class Decoded:
    series: dict[str, dict[int, float]] = field(default_factory=dict)  # each stream's values, by millisecond
    is_counter: dict[str, bool] = field(default_factory=dict)  # of the metrics whose type was declared
    skipped: Counter[str] = field(default_factory=Counter)  # by reason


def only_version_1() -> Problem:
    detail = (
        "only remote write 1.0 with snappy is supported; leave protobuf_message out of prometheus.yml, "
        "or set it to prometheus.WriteRequest"
    )
    return Problem(415, detail)


def unpacked_size(body: bytes) -> int:
    """What the body says that it holds, checked before anything is allocated."""
    try:
        size = snappy.decompress_raw_len(body)
    except DecompressionError:
        raise _unreadable("snappy's block format") from None
    if size > limits.BODY_BYTES:
        raise _too_large(f"{limits.BODY_BYTES >> 20} MiB once decompressed")
    return size


def decode(body: bytes, now: float) -> Decoded:
    try:
        request = WriteRequest.FromString(bytes(snappy.decompress_raw(body)))
        if request.symbols:
            raise only_version_1()
        decoded = _read_series(request.timeseries, 1000 * (now + limits.FUTURE_SECONDS))
    except DecompressionError:
        raise _unreadable("snappy's block format") from None
    except DecodeError:
        raise _unreadable("a protobuf WriteRequest") from None
    for metadata in request.metadata[:_TYPES_A_REQUEST]:
        if metadata.type in (COUNTER, GAUGE) and 0 < len(metadata.family) <= limits.NAME_LENGTH:
            decoded.is_counter[metadata.family.decode(errors="replace")] = metadata.type == COUNTER
    return decoded


def _read_series(timeseries: Any, latest: float) -> Decoded:
    decoded, count = Decoded(), 0
    streams, skipped = decoded.series, decoded.skipped
    for series in timeseries:
        samples = series.samples
        if (count := count + (len(samples) or 1)) > limits.POINTS_A_REQUEST:
            raise _too_large(f"{limits.POINTS_A_REQUEST:,} samples")
        if series.histograms or series.exemplars:
            skipped["histogram"] += len(series.histograms)
            skipped["exemplar"] += len(series.exemplars)
        if (name := stream_name(series.labels[:])) is None:
            skipped["name"] += len(samples)
            continue
        for sample in samples[:]:  # iterating over the container itself is slower than copying it
            value, moment = sample.value, sample.timestamp
            if not -LARGEST <= value <= LARGEST:
                skipped[_why_unusable(value)] += 1
            elif moment > latest:
                skipped["future"] += 1
            elif (values := streams.get(name)) is None:
                streams[name] = {moment: value}
            elif moment in values:
                skipped["duplicate"] += 1
            else:
                values[moment] = value
    if len(streams) > limits.STREAMS_A_REQUEST:
        raise _too_large(f"{limits.STREAMS_A_REQUEST:,} series")
    return decoded


def _why_unusable(value: float) -> str:
    if not math.isnan(value):
        return "infinite"
    return "stale" if struct.pack("<d", value) == _STALE else "missing"


def _unreadable(expected: str) -> Problem:
    return Problem(400, f"the body is not {expected}, which remote write 1.0 sends", field="body")


def _too_large(limit: str) -> Problem:
    return Problem(413, f"the body holds over {limit}; lower max_samples_per_send", field="body")
