"""OpenTelemetry and queries, where Redis is away or is a cluster."""

import contextlib
import json

from tests.integrations.otlp import CUMULATIVE, JSON, assert_status, export, metric, point, post, request
from tests.integrations.promql import RangeServer, assert_whole, query_table, status_of, steady
from tests.integrations.recipes import config_flags
from tests.support.streams import Stream
from tests.support.waiting import until


def histograms(name, second, count, total):
    """Enough series to reach every master of a cluster."""
    points = (point(second, 0, {"pod": str(pod)}, count=count, sum=total) for pod in range(20))
    return metric(name, "histogram", *points, aggregationTemporality=CUMULATIVE)


def means(server, name):
    return [Stream(server, f'{name}.mean{{pod="{pod}"}}').values() for pod in range(20)]


def test_an_export_is_503_while_redis_is_away_and_its_retry_is_stored(server, redis, name):
    export(server, histograms(name, 10, 10, 10))
    redis.kill()
    later = histograms(name, 20, 20, 40)
    response = post(server, json.dumps(request(later)), JSON)
    assert_status(response, 503, JSON, "Redis")
    assert response.headers["retry-after"] == "1"
    redis.start()
    export(server, later)
    assert means(server, name) == [[3]] * 20


def test_both_work_on_a_cluster(nodes, start_server, tmp_path, name):
    with contextlib.closing(RangeServer({"cpu": steady})) as source:
        flags = config_flags(tmp_path, query_table("cpu", source.url))
        server = start_server("--redis", nodes[0].url, "--cluster", *flags)
        assert server.http.get("/readyz").status_code == 200
        until(lambda: status_of(server, "cpu")["state"] == "ok")
        assert len(assert_whole(Stream(server, 'cpu{job="shop"}'), 0.2)) >= 10
    for totals in ((10, 10, 10), (20, 20, 40)):
        export(server, histograms(name, *totals))
    assert means(server, name) == [[3]] * 20
