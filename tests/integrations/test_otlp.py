"""POST /v1/metrics."""

import gzip
import json
import time

import pytest

from tests.integrations.otlp import (
    CUMULATIVE,
    DELTA,
    JSON,
    PROTOBUF,
    assert_status,
    export,
    metric,
    point,
    post,
    request,
)
from tests.integrations.peers import field
from tests.support.streams import START, Stream, assert_problem


def names(server, prefix):
    return [
        one["name"] for one in server.http.get("/v1/streams", params={"glob": f"{prefix}*"}).json()["streams"]
    ]


@pytest.mark.parametrize("media_type", [JSON, PROTOBUF])
def test_each_kind_of_metric_becomes_what_a_person_would_watch(server, name, media_type):
    totals = [point(second, 0, asInt=total) for second, total in ((10, "100"), (20, "150"), (30, "20"))]
    deltas = [point(10, 0, asDouble=50), point(30, 10, asDouble=50)]
    observed = [point(10, 0, count="20", sum=10), point(20, 10, count=0, sum=0), point(30, 20, count=5)]
    observed_in_all = [
        point(t, 0, count=n, sum=total) for t, n, total in ((10, 10, 90), (20, 30, 100), (30, 30, 100))
    ]
    partial = export(
        server,
        metric(
            f"{name}.gauge_total", "gauge", point(1, asDouble=-1.5), point(2, asInt="7"), point(3, asInt=0)
        ),
        metric(f"{name}.counter", "sum", *totals, aggregationTemporality=CUMULATIVE, isMonotonic=True),
        metric(f"{name}.updown", "sum", *totals, aggregationTemporality=CUMULATIVE),
        metric(f"{name}.delta", "sum", *deltas, aggregationTemporality=DELTA, isMonotonic=True),
        metric(f"{name}.unstarted", "sum", point(1, asInt=4), aggregationTemporality=DELTA),
        metric(f"{name}.plain", "histogram", *observed, aggregationTemporality=DELTA),
        metric(
            f"{name}.exponential", "exponentialHistogram", *observed_in_all, aggregationTemporality=CUMULATIVE
        ),
        media_type=media_type,
    )
    assert not partial.ListFields()
    assert {one.removeprefix(f"{name}."): Stream(server, one).values() for one in names(server, name)} == {
        "gauge_total": [-1.5, 7, 0],
        "counter": [5, 2],
        "updown": [100, 150, 20],
        "delta": [5, 2.5],
        "unstarted": [4],
        "plain.rate": [2, 0, 0.5],
        "plain.mean": [0.5],
        "exponential.rate": [2, 0],
        "exponential.mean": [0.5],
    }
    assert Stream(server, f"{name}.delta").get("points", columns=True)["times"] == [START + 10, START + 30]


def test_a_cumulative_mean_goes_on_across_replicas_retries_and_restarts_of_the_sender(server, replica, name):
    exports = [
        (10, 0, 10, 10),
        (20, 0, 20, 40),
        (20, 0, 20, 40),
        (30, 0, 24, 60),
        (50, 35, 40, 280),
        (60, 35, 50, 300),
    ]
    for number, (second, since, count, total) in enumerate(exports):
        totals = point(second, since, count=count, sum=total)
        one = metric(name, "histogram", totals, aggregationTemporality=CUMULATIVE)
        assert export((server, replica)[number % 2], one).rejected_data_points == 0
    assert Stream(server, f"{name}.mean").values() == [3, 5, 7, 2]


def test_attributes_are_labels_and_an_instance_keeps_its_stream_through_a_deploy(server, name):
    own = {"http.route": '/a"é', "code": {"intValue": "200"}, "tls": {"boolValue": False}, "empty": ""}
    own["hops"] = {"arrayValue": {"values": [{"stringValue": "a"}, {"doubleValue": 0.5}]}}
    identity = {"service.name": "shop", "service.instance.id": "pod-1"}
    for second, version in enumerate(["1.0", "1.1"]):
        resource = identity | {
            "service.version": version,
            "telemetry.sdk.name": "x",
            "process.command_line": "hush",
        }
        export(server, metric(name, "gauge", point(second, labels=own, asInt=1)), resource=resource)
    [only] = names(server, name)
    stream = Stream(server, only).get()
    assert (stream["count"], "pod-1" in only, "1.0" in only) == (2, True, False)
    expected = {
        "http.route": '/a"é',
        "code": "200",
        "tls": "false",
        "hops": '["a",0.5]',
        "service.version": "1.1",
    }
    assert stream["labels"] == identity | expected


@pytest.mark.parametrize("padding", [{}, {f"k8s.label.{number}": "x" * 50 for number in range(12)}])
def test_resources_with_no_instance_id_stay_apart_however_long_they_are(server, name, padding):
    for host in "ab":
        export(server, metric(name, "gauge", point(0, asInt=1)), resource=padding | {"host.name": host})
    assert sorted(Stream(server, one).get()["labels"]["host.name"] for one in names(server, name)) == [
        "a",
        "b",
    ]


@pytest.mark.parametrize("media_type", [JSON, PROTOBUF])
def test_what_cannot_be_used_is_reported_and_the_rest_is_stored(server, name, media_type):
    ahead = round(time.time()) - START + 10**6
    unusable = [
        point(2, asDouble="NaN"),
        point(3, asDouble="Infinity"),
        point(4),
        point(ahead, asInt=1),
        {"asInt": 1},
    ]
    partial = export(
        server,
        metric(name, "gauge", point(1, asInt=1), *unusable, point(5, asInt=5), point(6, flags=1)),
        metric(f"{name}.summary", "summary", point(1, count=1, sum=1)),
        metric(name * 40, "gauge", point(1, asInt=1)),
        metric("", "gauge", point(1, labels={"a": "b"}, asInt=1)),
        metric(
            f"{name}.negative", "sum", point(1, asInt=-1), aggregationTemporality=CUMULATIVE, isMonotonic=True
        ),
        {"name": f"{name}.nothing"},
        media_type=media_type,
    )
    assert partial.rejected_data_points == 9
    for words in (
        "3 with no value",
        "1 infinite",
        "1 more than a day",
        "1 of summaries",
        "2 with a name",
        "1 refused",
    ):
        assert words in partial.error_message
    assert Stream(server, name).values() == [1, 5]


def test_gzip_a_charset_and_unknown_fields_are_taken(server, name):
    exemplar = {"traceId": "5b8efff798038103d269b633813fc60c", "spanId": "eee19b7ec3c1b174", "asDouble": 1}
    document = request(metric(name, "gauge", point(1, asInt=1, later={"a": 1}, exemplars=[exemplar]))) | {
        "new": 1
    }
    body = gzip.compress(json.dumps(document).encode())
    response = post(server, body, "application/json; charset=utf-8", **{"content-encoding": "gzip"})
    assert (response.status_code, response.json(), Stream(server, name).values()) == (200, {}, [1])
    assert post(server, b"", PROTOBUF).status_code == 200


@pytest.mark.parametrize(
    ("body", "media_type", "encoding", "status", "mention"),
    [
        (b"\xff\xff", PROTOBUF, "identity", 400, "not an OTLP metrics request"),
        (b"{", JSON, "identity", 400, "not valid JSON"),
        (b"[]", JSON, "identity", 400, "resourceMetrics"),
        (b'{"resourceMetrics": [7]}', JSON, "identity", 400, "not an OTLP"),
        (
            json.dumps(request(metric("a", "gauge", point(1, asInt="\ud800")))),
            JSON,
            "identity",
            400,
            "not an OTLP",
        ),
        (b"{}", JSON, "gzip", 400, "gzip"),
        (b"{}", JSON, "zstd", 415, "gzip"),
        pytest.param(gzip.compress(bytes(17 * 2**20), 1), PROTOBUF, "gzip", 413, "smaller", id="bomb"),
        pytest.param(
            field(1, b"") * 2_100_000,
            PROTOBUF,
            "identity",
            413,
            "smaller",
            id="empty messages",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_refusal_is_a_status_in_the_requests_encoding(server, body, media_type, encoding, status, mention):
    assert_status(
        post(server, body, media_type, **{"content-encoding": encoding}), status, media_type, mention
    )


def test_another_content_type_is_refused(server):
    assert_problem(post(server, b"{}", "text/plain"), 415, PROTOBUF)


@pytest.mark.parametrize("media_type", [JSON, PROTOBUF])
def test_it_takes_the_tokens_of_the_other_routes(configured, media_type):
    body = b"{}" if media_type == JSON else b""
    assert_status(post(configured, body, media_type, authorization="Bearer wrong"), 401, media_type, "token")
    assert_status(
        post(configured, body, media_type, authorization="Bearer reader-token"), 403, media_type, "write"
    )
    assert post(configured, body, media_type, authorization="Bearer writer-token").status_code == 200
