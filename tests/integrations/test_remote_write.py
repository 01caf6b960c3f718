import contextlib
import math
import struct

import pytest

from tests.integrations.peers import field, metadata, packed, remote_write, series
from tests.support.streams import GAUSSIAN, START, Stream, assert_problem, steps

STALE = struct.pack("<Q", 0x7FF0000000000002)


def scrapes(values, start=0):
    """Ten seconds apart."""
    return [(1000 * START + 10_000 * index + 123, value) for index, value in enumerate(values, start)]


@pytest.fixture
def write(configured):
    def write(*parts):
        response = remote_write(configured, packed(*parts))
        assert response.status_code == 204, response.text

    return write


@contextlib.contextmanager
def skipping(server, **expected):
    def counts():
        return {why: server.metric(f'lastchange_points_skipped_total{{reason="{why}"}}') for why in expected}

    before = counts()
    yield
    assert {why: count - before[why] for why, count in counts().items()} == expected


@pytest.mark.parametrize(
    ("labels", "printed"),
    [
        ({}, ""),
        ({"job": "node", "a1": "x", "a": "y", "empty": ""}, '{a="y", a1="x", job="node"}'),
        ({"path": 'C:\\ "é"/\n'}, r'{path="C:\\ \"é\"/\n"}'),
        ({"odd": b"\x00\xff\xc2\xa0\xf3\xa0\x80\x81"}, r'{odd="\x00\xff\u00a0\U000e0001"}'),
    ],
)
def test_a_label_set_is_a_stream_named_as_prometheus_prints_it(configured, write, name, labels, printed):
    write(series(name, scrapes([0, 2.5]), **labels))
    points = Stream(configured, name + printed).get("points", columns=True)
    assert (points["times"], points["values"]) == ([START + 0.123, START + 10.123], [0, 2.5])


def test_a_resent_batch_is_applied_once_however_its_series_are_split(configured, write, name):
    stream, samples = Stream(configured, name).put(**GAUSSIAN), scrapes(steps(0, 9, length=20))
    batches = [[series(name, [sample]) for sample in samples[:25]], [series(name, samples[25:39])]]
    for batch in [*batches, [series(name, samples[39:])] * 2]:
        write(*batch)
        write(*batch)
    write(*batches[0])
    events = stream.assert_equals_detector(GAUSSIAN, [v for _, v in samples], [t / 1000 for t, _ in samples])
    assert events[0]["index"] == 20


@pytest.mark.parametrize(
    "form", ["{}_total", "{}_count", "{}_sum", "{}_bucket", "untyped_{}", "tuned_{}_total"]
)
def test_a_counter_becomes_a_rate_across_a_reset(configured, write, name, form):
    metric = form.format(name)
    write(series(metric, scrapes([100, 150])))
    for index, total in enumerate([250, 20, 20], 2):
        write(series(metric, scrapes([total], index)))
    assert Stream(configured, metric).values() == pytest.approx([5, 10, 2, 0])


def test_a_rules_model_wins_over_a_counters_name(configured, write, name):
    write(series(f"coin_{name}_total", scrapes([0, 1])))
    assert Stream(configured, f"coin_{name}_total").values() == [0, 1]


def test_an_openmetrics_counter_does_not_make_its_namesake_one(configured, write, name):
    write(series(f"{name}_total", scrapes([1]), job="a"))
    write(metadata(name, "counter"))
    write(series(name, scrapes([7, 5]), job="a"))
    assert Stream(configured, f'{name}{{job="a"}}').values() == [7, 5]


def test_what_cannot_be_used_is_counted_and_the_rest_is_stored(configured, write, name):
    counts = {"stale": 2, "missing": 1, "infinite": 2, "future": 1, "histogram": 2, "exemplar": 1}
    with skipping(configured, **counts, name=3, ignored=2, refused=1):
        write(
            series(name, [*scrapes([1, math.nan, STALE, math.inf, -1e200, 2]), (2**62, 3)], field(3, b"")),
            series(f"{name}_ended", scrapes([STALE])),
            series(f"{name}_native", [], field(4, b"\x08\x01") * 2),
            series(name, scrapes([1]), long="x" * 512),
            series(name, scrapes([1]), long="x" * 5000),
            series("", scrapes([1])),
            series(f"{name}_created", scrapes([1, 1]), job="a"),
            series(f"{name}_sum", scrapes([-1])),
        )
    assert Stream(configured, name).values() == [1, 2]
    listed = configured.http.get("/v1/streams", params={"glob": f"{name}*"}).json()["streams"]
    assert [stream["name"] for stream in listed] == [name]


def test_a_batch_too_big_for_the_event_loop_is_stored(configured, write, name):
    write(*(series(name, [sample], pad="x" * 400) for sample in scrapes([1.0] * 3000)))
    assert Stream(configured, f'{name}{{pad="{"x" * 400}"}}').get()["count"] == 3000


@pytest.mark.parametrize(
    ("body", "headers", "status", "mention"),
    [
        (
            packed(),
            {"content_type": "application/x-protobuf;proto=io.prometheus.write.v2.Request"},
            415,
            "1.0",
        ),
        (packed(field(4, b""), field(5, b"")), {}, 415, "1.0"),
        (packed(), {"content_encoding": "zstd"}, 415, "snappy"),
        (b"", {}, 400, "snappy"),
        (b'{"value": 1}', {}, 400, "snappy"),
        (packed(series("cut", [(1, 1)]))[:-3], {}, 400, "snappy"),
        (packed(series("cut", [(1, 1)])[:-3]), {}, 400, "protobuf"),
        (packed(field(1, field(1, b"\x0a\x05a"))), {}, 400, "protobuf"),
        (b"\xff\xff\xff\xff\x0f", {}, 413, "16 MiB"),
        (packed(field(9, bytes(16 * 2**20))), {}, 413, "16 MiB"),
        (packed(field(1, field(2, b"") * 1_000_001)), {}, 413, "1,000,000 samples"),
        (packed(), {"authorization": "Bearer reader-token"}, 403, "write scope"),
        (packed(), {"authorization": ""}, 401, "token"),
    ],
    ids=lambda given: "" if isinstance(given, bytes) else None,
)
def test_a_request_that_is_not_remote_write_or_is_too_large_is_refused(
    configured, body, headers, status, mention
):
    assert_problem(remote_write(configured, body, **headers), status, mention)
