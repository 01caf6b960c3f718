"""From a request's body to a frame."""

from collections import Counter
from typing import Any

import numpy as np
from cramjam import DecompressionError, snappy
from google.protobuf.message import DecodeError

from service.contract import limits
from service.contract.problems import Problem
from service.detect.frame import Decoded, Frame, Kind, is_end, offsets_of, sift, take

from .identities import Identities
from .messages import COUNTER, GAUGE, HISTOGRAM, SUMMARY, WriteRequest
from .scanning import scan

_TYPES_A_REQUEST = 2000  # Prometheus's own default; each may cost a look-up in Redis
_identities = Identities()


def only_version_1() -> Problem:
    detail = (
        "only remote write 1.0 with snappy is supported; leave protobuf_message out of prometheus.yml, "
        "or set it to prometheus.WriteRequest"
    )
    return Problem(415, detail)


def decompress(body: bytes) -> bytes:
    try:
        if snappy.decompress_raw_len(body) > limits.BODY_BYTES:  # before anything is allocated
            raise _too_large(f"{limits.BODY_BYTES >> 20} MiB once decompressed")
        return bytes(snappy.decompress_raw(body))
    except DecompressionError:
        raise _unreadable("snappy's block format") from None


def compile_decoder() -> None:
    scan([], 0)


def decode(data: bytes, now: float) -> Decoded:
    try:
        request = WriteRequest.FromString(data)
        if request.symbols:
            raise only_version_1()
        raw, skipped = _read_series(request.timeseries, now)
    except DecodeError:
        raise _unreadable("a protobuf WriteRequest") from None
    decoded = sift(raw, now)
    if len(decoded.frame.names) > limits.STREAMS_A_REQUEST:
        raise _too_large(f"{limits.STREAMS_A_REQUEST:,} series")
    decoded.skipped.update(skipped)
    for metadata in request.metadata[:_TYPES_A_REQUEST]:
        family, types = metadata.family.decode(errors="replace"), decoded.is_counter
        if not 0 < len(family) <= limits.NAME_LENGTH:
            continue
        if metadata.type in (COUNTER, GAUGE):
            # Where a gauge and a counter share a family, the name is the gauge's.
            types[family] = types.get(family, True) and metadata.type == COUNTER
        elif metadata.type in (HISTOGRAM, SUMMARY):
            types[f"{family}_count"] = True
    return decoded


def _read_series(timeseries: Any, now: float) -> tuple[Frame, Counter[str]]:
    most = limits.POINTS_A_REQUEST
    if len(timeseries) > most or (scanned := scan(timeseries[:], most)).sizes.sum() > most:
        raise _too_large(f"{most:,} samples")
    identities = _identities.of(scanned.labels, now)
    names, seconds = [one.name for one in identities], scanned.milliseconds / 1000
    frame = Frame(
        names, offsets_of(scanned.sizes), seconds, scanned.values[:, None], kinds=[Kind.UNKNOWN] * len(names)
    )
    frame.labels = {place: one.labels for place, one in enumerate(identities) if one.labels}
    for place in np.searchsorted(frame.offsets, np.flatnonzero(is_end(scanned.values)), "right").tolist():
        _identities.forget(scanned.labels[place - 1])
    if not all(names):
        frame = take(frame, np.flatnonzero(list(map(bool, names))))
    nameless = len(seconds) - len(frame.times)
    return frame, Counter(name=nameless, exemplar=scanned.exemplars, histogram=scanned.histograms)


def _unreadable(expected: str) -> Problem:
    return Problem(400, f"the body is not {expected}, which remote write 1.0 sends", field="body")


def _too_large(limit: str) -> Problem:
    return Problem(413, f"the body holds over {limit}; lower max_samples_per_send", field="body")
