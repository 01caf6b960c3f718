"""Our scanner of TimeSeries, held to the protobuf library."""

import random
import struct

from google.protobuf import descriptor_pool, message_factory, text_format
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.message import DecodeError

from service.prometheus.scanning import scan
from tests.integrations.peers import field

_FILE = """
name: "series.proto" syntax: "proto3"
message_type { name: "Sample"
  field { name: "value" number: 1 type: TYPE_FIXED64 }
  field { name: "timestamp" number: 2 type: TYPE_INT64 } }
message_type { name: "Series"
  field { name: "labels" number: 1 type: TYPE_BYTES label: LABEL_REPEATED }
  field { name: "samples" number: 2 type_name: ".Sample" type: TYPE_MESSAGE label: LABEL_REPEATED } }
"""
Series = message_factory.GetMessages(
    [text_format.Parse(_FILE, FileDescriptorProto())], descriptor_pool.DescriptorPool()
)["Series"]


def some_series(chance):
    parts = [field(1, chance.randbytes(chance.choice([0, 9, 200]))) for _ in range(chance.randrange(4))]
    for _ in range(chance.randrange(4)):
        moment, bits = (
            chance.choice([0, -5, 2**41 + 7, 2**63 - 1]),
            chance.choice([0, chance.getrandbits(64)]),
        )
        parts.append(Series(samples=[{"value": bits, "timestamp": moment}]).SerializeToString())
    parts += chance.sample([b"\x48\x81\x01", b"\x4d" + bytes(4), b"\x49" + bytes(8), field(99, b"later")], 2)
    chance.shuffle(parts)
    return b"".join(parts)


def test_it_reads_what_the_library_reads_and_survives_the_rest():
    chance, agreed, refused = random.Random(0), 0, 0
    for _ in range(3000):
        data, after = bytearray(some_series(chance)), some_series(chance)
        if damaged := chance.random() < 0.7:
            data[(at := chance.randrange(len(data))) : at + chance.choice([1, 999])] = chance.randbytes(1)
        try:
            scanned = scan([bytes(data), after], 100)
            expected = [Series.FromString(bytes(one)) for one in (data, after)]
        except DecodeError:
            assert damaged
            refused += 1
            continue
        samples = [sample for series in expected for sample in series.samples]
        assert scanned.sizes.tolist() == [len(series.samples) for series in expected]
        assert scanned.milliseconds.tolist() == [sample.timestamp for sample in samples]
        assert scanned.values.tobytes() == b"".join(struct.pack("Q", sample.value) for sample in samples)
        assert [Series.FromString(one).labels for one in scanned.labels] == [one.labels for one in expected]
        agreed += 1
    assert min(agreed, refused) > 500
