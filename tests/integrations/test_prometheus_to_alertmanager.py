"""With the real programs, on loopback."""

import contextlib
import itertools
import random
import subprocess
import time
from datetime import datetime

import pytest

from tests.integrations.changes import BLIP, RETURN, stream_on
from tests.integrations.peers import GoProgram
from tests.integrations.recipes import snippet
from tests.support.programs import program
from tests.support.streams import Stream
from tests.support.waiting import until

ALERTMANAGER = """
route: {{receiver: pager, group_by: [stream], group_wait: 0s, group_interval: 200ms}}
receivers: [{{name: pager, webhook_configs: [{{url: "{}/pager"}}]}}]
"""
# The first two lines go on with the recipe's entry. They only make the test quicker.
PROMETHEUS = """\
    queue_config: {{batch_send_deadline: 100ms}}
    metadata_config: {{send_interval: 500ms}}
scrape_configs:
  - {{job_name: shop, scrape_interval: 40ms, static_configs: [{{targets: ["{}"]}}]}}
"""
EXPORTED = """\
# TYPE queue_length gauge
queue_length{{queue="a \\"b\\" \\\\ é"}} {level}
# TYPE queue_served counter
queue_served {served}
# TYPE http_requests_total counter
http_requests_total {served}
not_kept 1
"""


@pytest.fixture(scope="module")
def alertmanager(inbox, ports, tmp_path_factory):
    arguments = "prometheus-alertmanager", ALERTMANAGER.format(inbox.url), "--storage.path=data"
    folder = tmp_path_factory.mktemp("alertmanager")
    process = GoProgram(folder, *arguments, "--cluster.listen-address=", port=ports["alertmanager"])
    with contextlib.closing(process.start()):
        yield process


def firing(alertmanager, stream):
    return [
        alert for alert in alertmanager.get("/api/v2/alerts").json() if alert["labels"]["stream"] == stream
    ]


def paged(inbox, stream, status):
    """What Alertmanager has passed on to a person."""
    alerts = [alert for page in inbox.accepted("/pager") for alert in page["alerts"]]
    return [alert for alert in alerts if (alert["labels"]["stream"], alert["status"]) == (stream, status)]


def test_a_step_in_a_scraped_gauge_pages_through_alertmanager(
    configured, alertmanager, inbox, start_process, tmp_path
):
    level, noise, served = 100, random.Random(0), itertools.count(0, 7)
    inbox.page = lambda: EXPORTED.format(level=noise.gauss(level, 1), served=next(served))
    (token := tmp_path / "token").write_text("writer-token")
    recipe = snippet(
        "Remote write", "yaml", {"8000": configured.port, "lastchange-token": token}, page="sources"
    )
    config = recipe + PROMETHEUS.format(inbox.address)
    prometheus = start_process(GoProgram, "prometheus", config, "--storage.tsdb.path=data")
    target = f'instance="{inbox.address}", job="shop"'
    gauge = Stream(configured, f'queue_length{{{target}, queue="a \\"b\\" \\\\ é"}}')
    until(lambda: configured.http.get(gauge.path).json().get("count", 0) >= 50)

    level = 150
    alert = until(
        lambda: [a for a in paged(inbox, gauge.name, "firing") if a["annotations"]["direction"] == "up"]
    )[0]
    [event] = [
        e for e in gauge.events() if (e["type"], str(e["change"])) == ("detected", alert["labels"]["change"])
    ]
    assert (event["before"]["level"], event["after"]["level"]) == pytest.approx((100, 150), rel=0.1)
    assert alert["annotations"]["summary"].startswith(f"{gauge.name}: rose from ")
    assert alert["labels"] == {
        "alertname": "ChangeDetected",
        "stream": gauge.name,
        "change": str(event["change"]),
        "severity": "warning",
        "instance": inbox.address,
        "job": "shop",
        "queue": 'a "b" \\ é',
    }

    command = [program("promtool"), "query", "instant", prometheus.url, "queue_length"]
    # A scrape that timed out leaves the series stale, and the answer empty, until the next one.
    answer = until(lambda: subprocess.check_output(command, env={}, encoding="utf-8").strip())
    assert answer.startswith(f"{gauge.name} => ")
    for counter in ("http_requests_total", "queue_served"):  # only its declared type gives the second away
        path = Stream(configured, f"{counter}{{{target}}}").path
        until(lambda path=path: configured.http.get(path).json().get("settings", {}).get("counter"))
    assert configured.http.get("/v1/streams?glob=not_kept*").json()["streams"] == []


def test_a_retraction_resolves_its_alert(configured, alertmanager, inbox):
    stream = stream_on(configured, "queue_{{ .Labels }} <b>")
    stream.send(BLIP)
    until(lambda: paged(inbox, stream.name, "firing"))
    [alert] = firing(alertmanager, stream.name)
    assert datetime.fromisoformat(alert["startsAt"]).timestamp() == pytest.approx(time.time(), abs=120)
    assert datetime.fromisoformat(alert["endsAt"]).timestamp() == pytest.approx(time.time() + 3600, abs=120)
    assert alert["generatorURL"].startswith("https://charts.example.com/#stream=queue_")
    stream.send(RETURN, start=len(BLIP))
    [resolved] = until(lambda: paged(inbox, stream.name, "resolved"))
    assert "did not last" in resolved["annotations"]["summary"]
    assert firing(alertmanager, stream.name) == []


@pytest.mark.parametrize("start", [-4e9, time.time() + 80_000], ids=["before 1970", "tomorrow"])
def test_a_change_at_any_time_fires_now(configured, alertmanager, name, start):
    stream = stream_on(configured, f"queue_{name}", time_unit="s")
    stream.write({"values": BLIP, "times": [start + index for index in range(len(BLIP))]})
    until(lambda: firing(alertmanager, stream.name))


def test_a_silence_fires_until_points_come_again(configured, alertmanager, inbox):
    stream = stream_on(configured, "queue_quiet", silence_after=0.05)
    [alert] = until(lambda: paged(inbox, stream.name, "firing"))
    assert alert["labels"] == {"alertname": "StreamSilent", "stream": stream.name, "severity": "warning"}
    stream_on(configured, stream.name, silence_after="1h").send([1.0])
    until(lambda: paged(inbox, stream.name, "resolved"))
