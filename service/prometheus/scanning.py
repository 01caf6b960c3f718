"""Finding the labels and the samples in encoded TimeSeries messages.

The protobuf library reads all the rest. Here it would make five Python objects a sample, which cost more than
detecting on it.
"""

from typing import NamedTuple

import numpy as np
from google.protobuf.message import DecodeError
from numpy.typing import NDArray

from streaming_core.arrays import F64, I64
from streaming_core.kernel.jit import entry, inlined

Bytes = NDArray[np.uint8]

_VARINT, _FIXED64, _SIZED, _FIXED32 = 0, 1, 2, 5
# A tag is a field's number, and its wire type in three bits.
_LABEL, _SAMPLE, _EXEMPLAR, _HISTOGRAM = (number << 3 | _SIZED for number in range(1, 5))
_VALUE, _TIMESTAMP = 1 << 3 | _FIXED64, 2 << 3 | _VARINT

_LABELS_FROM, _LABELS_TO, _SAMPLES, _EXEMPLARS, _HISTOGRAMS = range(5)  # the rows of a table by series


class Scanned(NamedTuple):
    labels: list[bytes]  # of each series, the part of its message from its first label to its last
    sizes: I64
    milliseconds: I64
    values: F64
    exemplars: int
    histograms: int


def scan(messages: list[bytes], most_samples: int) -> Scanned:
    """`sizes` counts every sample, but no more than `most_samples` are read."""
    data, lengths = b"".join(messages), np.fromiter(map(len, messages), np.int64, len(messages))
    table = np.zeros((5, len(messages)), np.int64)
    samples = np.empty((2, min(len(data) // 2, most_samples)), np.int64)
    if (count := _scan(np.frombuffer(data, np.uint8), lengths, table, samples)) < 0:
        raise DecodeError("a TimeSeries is cut short")
    spans = zip(table[_LABELS_FROM].tolist(), table[_LABELS_TO].tolist(), strict=True)
    milliseconds, bits = samples[:, :count].copy()
    others = table[_EXEMPLARS:].sum(axis=1).tolist()
    return Scanned(
        [data[start:end] for start, end in spans],
        table[_SAMPLES],
        milliseconds,
        bits.view(np.float64),
        *others,
    )


@entry(release_gil=True)
def _scan(data: Bytes, lengths: I64, table: I64, samples: I64) -> int:
    """Returns how many samples there are, or -1."""
    at = count = 0
    for series in range(len(lengths)):
        end = at + lengths[series]
        while at < end:
            start = at
            tag, size, at = _field(data, at, end)
            if at > end:
                return -1
            if tag == _LABEL:
                if not table[_LABELS_TO, series]:
                    table[_LABELS_FROM, series] = start
                table[_LABELS_TO, series] = at
            elif tag == _SAMPLE:
                timestamp, bits, last = _sample(data, at - size, at)
                if last > at:
                    return -1
                if count < samples.shape[1]:
                    samples[0, count], samples[1, count] = timestamp, bits
                count += 1
            table[_SAMPLES, series] += tag == _SAMPLE
            table[_EXEMPLARS, series] += tag == _EXEMPLAR
            table[_HISTOGRAMS, series] += tag == _HISTOGRAM
    return count


@inlined
def _sample(data: Bytes, at: int, end: int) -> tuple[int, int, int]:
    timestamp = bits = 0
    while at < end:
        tag, number, at = _field(data, at, end)
        if tag == _VALUE:
            bits = number
        elif tag == _TIMESTAMP:
            timestamp = number
    return timestamp, bits, at


@inlined
def _field(data: Bytes, at: int, end: int) -> tuple[int, int, int]:
    """Its tag, its number or its size, and where it ends. That is past `end` if it is damaged."""
    tag, at = _varint(data, at, end)
    wire, number = tag & 7, 0
    if wire in (_VARINT, _SIZED):
        number, at = _varint(data, at, end)
        if wire == _SIZED:
            at = at + number if 0 <= number <= end else end + 1
    elif wire == _FIXED64 and at + 8 <= end:
        for place in range(8):
            number |= int(data[at + place]) << 8 * place
        at += 8
    else:
        at = at + 4 if wire == _FIXED32 else end + 1
    return tag, number, at


@inlined
def _varint(data: Bytes, at: int, end: int) -> tuple[int, int]:
    number = 0
    for place in range(min(end - at, 10)):
        number |= (int(data[at + place]) & 127) << 7 * place
        if data[at + place] < 128:
            return number, at + place + 1
    return 0, end + 1
