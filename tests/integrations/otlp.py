"""A sender of OTLP, in either encoding."""

import json

from google.protobuf import json_format
from google.rpc.status_pb2 import Status
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import (
    ExportMetricsServiceRequest,
    ExportMetricsServiceResponse,
)

from tests.support.streams import START

JSON, PROTOBUF = "application/json", "application/x-protobuf"
DELTA, CUMULATIVE = 1, 2


def attributes(pairs):
    return [
        {"key": key, "value": value if isinstance(value, dict) else {"stringValue": value}}
        for key, value in pairs.items()
    ]


def point(second, since=None, labels=None, **members):
    start = {} if since is None else {"startTimeUnixNano": (START + since) * 10**9}
    moment = {"timeUnixNano": str((START + second) * 10**9)}  # 64 bits come as text or as a number
    return {**moment, **start, "attributes": attributes(labels or {}), **members}


def metric(name, shape, *points, **members):
    return {"name": name, shape: {"dataPoints": list(points), **members}}


def request(*metrics, resource=None):
    scopes = [{"scope": {"name": "tests"}, "metrics": list(metrics)}]
    return {
        "resourceMetrics": [{"resource": {"attributes": attributes(resource or {})}, "scopeMetrics": scopes}]
    }


def post(server, body, media_type, **headers):
    return server.http.post("/v1/metrics", content=body, headers={"content-type": media_type, **headers})


def message_in(response, message, media_type):
    assert response.headers["content-type"] == media_type
    if media_type == JSON:
        return json_format.Parse(response.text, message())
    return message.FromString(response.content)


def export(server, *metrics, media_type=JSON, resource=None):
    """Returns the reply's partial success."""
    document = request(*metrics, resource=resource)
    body = json.dumps(document)
    if media_type == PROTOBUF:
        body = json_format.ParseDict(document, ExportMetricsServiceRequest()).SerializeToString()
    response = post(server, body, media_type)
    assert response.status_code == 200, response.content
    return message_in(response, ExportMetricsServiceResponse, media_type).partial_success


def assert_status(response, status, media_type, mention):
    assert response.status_code == status, response.content
    assert mention in message_in(response, Status, media_type).message
