"""The manual's recipes, from the real Prometheus and the real OpenTelemetry SDK to an incident."""

import contextlib
import random
import subprocess
import sys
import time

from tests.integrations.peers import GoProgram, Inbox
from tests.integrations.promql import status_of
from tests.integrations.recipes import config_flags, snippet
from tests.support.processes import LASTCHANGE, environment
from tests.support.programs import program
from tests.support.streams import Stream
from tests.support.waiting import until

SCRAPE = 'scrape_configs: [{{job_name: shop, scrape_interval: 100ms, static_configs: [{{targets: ["{}"]}}]}}]'
APPLICATION = """
import random
from opentelemetry.exporter.otlp.proto.http.metric_exporter import OTLPMetricExporter
from opentelemetry.sdk.metrics import MeterProvider
from opentelemetry.sdk.metrics.export import PeriodicExportingMetricReader

provider = MeterProvider([PeriodicExportingMetricReader(OTLPMetricExporter(), float("inf"))])
meter, noise = provider.get_meter("shop"), random.Random(0)
depth, orders = meter.create_gauge("queue.depth"), meter.create_counter("orders")
durations = meter.create_histogram("duration")
for number in range(130):
    depth.set(noise.gauss(100 if number < 100 else 300, 2), {"queue": "orders"})
    orders.add(3)
    durations.record(1), durations.record(2)
    provider.force_flush()
"""


class Shop:
    """An exporter of requests, 1% of which fail until `failing` is changed."""

    def __init__(self):
        self.failing, self._noise = 0.01, random.Random(0)
        self._totals = {(service, code): 0 for service in ("checkout", "search") for code in (200, 500)}

    def page(self):
        for service in ("checkout", "search"):
            failed = round(1000 * (self.failing if service == "checkout" else 0.01) + self._noise.gauss(0, 1))
            self._totals[service, 500] += failed
            self._totals[service, 200] += 1000 - failed
        return "".join(
            f'http_requests_total{{service="{service}",code="{code}"}} {total}\n'
            for (service, code), total in self._totals.items()
        )


def incident_of(server, stream):
    incidents = server.http.get("/v1/incidents").json()["incidents"]
    return next((one for one in incidents if stream in [change["stream"] for change in one["changes"]]), None)


def test_the_guide_leads_from_prometheus_to_an_incident_in_slack(start_process, start_server, tmp_path):
    shop = Shop()
    with contextlib.closing(Inbox()) as inbox:
        inbox.page = shop.page
        prometheus = start_process(
            GoProgram, "prometheus", SCRAPE.format(inbox.address), "--storage.tsdb.path=data"
        )
        until(lambda: prometheus.get("/api/v1/query?query=up").json()["data"]["result"])
        time.sleep(10)  # for there to be some history
        address = {"http://127.0.0.1:9090": prometheus.url}
        quicker = {"[2m]": "[500ms]", 'every = "1m"': 'every = "0.25s"\ndelay = "1s"', '"2w"': '"1h"'}
        guide = snippet("1. Write the config file", "toml", address | quicker, page="prometheus-to-slack")
        flags = config_flags(tmp_path, guide, snippet("PromQL", "toml", address, page="sources"))
        started, server = time.time(), start_server(*flags, env={"SLACK_URL": f"{inbox.url}/slack"})
        stream = Stream(server, 'error_ratio{service="checkout"}')
        until(lambda: server.http.get(stream.path).json().get("count", 0) >= 60)
        assert stream.get("points")["points"][0]["time"] < started - 5
        subprocess.run(
            [*LASTCHANGE, "mark", "deploy 41"], env=environment(LASTCHANGE_URL=server.url), check=True
        )
        shop.failing = 0.2
        incident = until(lambda: incident_of(server, stream.name))
        assert (incident["changes"][0]["direction"], incident["labels"]) == ("up", {"service": "checkout"})
        [message] = inbox.wait("/slack", 1, "checkout")
    assert all(words in str(message) for words in ("error_ratio", "deploy 41", f"#incident={incident['id']}"))
    assert [status_of(server, name)["state"] for name in ("error_ratio", "latency_p99")] == ["ok", "ok"]


def test_a_gauge_from_the_opentelemetry_sdk_leads_to_an_incident(start_server):
    server = start_server(env={"LASTCHANGE_TOKEN": "hush"})
    exports = snippet("OpenTelemetry", "sh", {"http://127.0.0.1:8000": server.url}, page="sources")
    command = [program("sh"), "-c", exports + 'exec "$0" -c "$1"', sys.executable, APPLICATION]
    subprocess.run(command, env=environment(LASTCHANGE_TOKEN="hush", NO_PROXY="*"), check=True, timeout=120)
    names = [stream["name"] for stream in server.http.get("/v1/streams").json()["streams"]]
    streams = {name.partition("{")[0]: Stream(server, name) for name in names}
    assert streams.keys() == {"queue.depth", "orders", "duration.rate", "duration.mean"}
    assert set(streams["duration.mean"].values()) == {1.5}
    assert streams["orders"].get()["settings"]["counter"]
    gauge = streams["queue.depth"]
    shown = 'queue.depth{queue="orders", service.instance.id="web-1", service.name="checkout"}'
    assert gauge.name == shown.replace("web-1", gauge.get()["labels"]["service.instance.id"])
    incident = until(lambda: incident_of(server, gauge.name))
    [change] = (change for change in incident["changes"] if change["stream"] == gauge.name)
    assert (change["index"], change["direction"], change["labels"]["service.name"]) == (100, "up", "checkout")
