"""Incidents through two replicas, a kill, a cluster, and trouble in Redis."""

import contextlib
import time

import numpy as np
import pytest

from tests.incidents.fleet import listed, new_day, pods, step, the_incident
from tests.integrations.peers import GoProgram, Inbox, packed, remote_write, series
from tests.integrations.recipes import config_flags, snippet, webhook
from tests.support.waiting import until

ALERTMANAGER = """
route: {{receiver: pager, group_by: [alertname], group_wait: 1s, group_interval: 1s}}
receivers: [{{name: pager, webhook_configs: [{{url: "{}/pager", send_resolved: true}}]}}]
"""
SPACING = 15


@pytest.fixture
def inbox():
    with contextlib.closing(Inbox()) as inbox:
        yield inbox


def scrape(server, values, start, streams):
    """Of the fleet's 1,000 streams, the first 100 are one service's."""
    times = [1000 * int(start + SPACING * row) for row in range(values.shape[1])]
    parts = (
        series(
            "latency",
            zip(times, values[number].tolist(), strict=True),
            pod=f"p{number}",
            service="checkout" if number < 100 else f"s{number // 100}",
        )
        for number in streams
    )
    assert remote_write(server, packed(*parts)).status_code == 204


@pytest.mark.parametrize("kill", [False, True], ids=["unbroken", "across a kill"])
def test_100_of_1000_streams_step_after_a_marker_and_alertmanager_pages_once(
    start_redis, start_server, start_process, inbox, tmp_path, kill
):
    arguments = "prometheus-alertmanager", ALERTMANAGER.format(inbox.url), "--storage.path=data"
    alertmanager = start_process(GoProgram, *arguments, "--cluster.listen-address=")
    recipe = snippet("Alertmanager", "toml", {"http://127.0.0.1:9093": alertmanager.url})
    flags = "--redis", start_redis().url, *config_flags(tmp_path, recipe)
    first, second = start_server(*flags), start_server(*flags)  # the first had the time to take the leases

    values, at = np.random.default_rng(0).normal(100, 2, (1000, 320)), int(time.time()) - 600
    values[:100, 300:] += 40
    for number, server in enumerate((first, second)):
        scrape(server, values[:, :300], at - 300 * SPACING, range(number, 1000, 2))
    marker = second.http.post("/v1/markers", json={"text": "deploy 41", "time": at - 40}).json()
    scrape(first, values[:, 300:], at, range(0, 1000, 2))
    if kill:
        until(lambda: listed(second))
        first.kill()
    scrape(second, values[:, 300:], at, range(1, 1000, 2))

    [page] = inbox.wait("/pager", 1)
    [incident] = until(lambda: [one for one in listed(second) if one["streams"] >= 100] and listed(second))
    changes = second.http.get(f"/v1/incidents/{incident['id']}").json()["changes"]
    assert len({change["stream"] for change in changes if change["labels"]["service"] == "checkout"}) == 100
    assert (incident["labels"], incident["markers"]) == ({"service": "checkout"}, [marker])
    [alert] = page["alerts"]
    assert (alert["labels"]["incident"], alert["labels"]["service"]) == (str(incident["id"]), "checkout")
    assert "after deploy 41" in alert["annotations"]["summary"]
    time.sleep(3)  # longer than Alertmanager would take to page again
    assert len(inbox.accepted("/pager")) == 1


def test_on_a_cluster_a_kill_loses_and_doubles_no_incident_or_notice(nodes, start_server, inbox, tmp_path):
    hook = webhook("hook", f"{inbox.url}/hook", types="incident", wait=1)
    flags = "--redis", nodes[0].url, "--cluster", *config_flags(tmp_path, hook)
    first, second = start_server(*flags), start_server(*flags)
    days = [new_day() for _ in range(12)]
    first.http.post("/v1/markers", json={"text": "deploy", "time": days[0] - 5}).raise_for_status()
    first.http.post("/v1/mutes", json={"stream": "muted", "until": "1h"}).raise_for_status()
    with second.subscribe(types="incident") as feed:
        for number, at in enumerate(days):
            step(second, pods(f"day{number}", 3)[:2], at)
            if number == 6:
                first.kill()
            step(second, [pods(f"day{number}", 3)[2], "muted"], at)
        the_incident(second, "day11.*", streams=3)
        opened = []
        while len(opened) < len(days):
            opened += [message["id"] for message in feed.take(1) if message["phase"] == "opened"]
    incidents = listed(second)[::-1]
    assert [(one["id"], one["time"], one["streams"]) for one in incidents] == [
        (id, at, 3) for id, at in enumerate(days, 1)
    ]
    assert (opened, incidents[0]["markers"][0]["text"]) == (list(range(1, 13)), "deploy")
    until(lambda: len({notice["id"] for notice in inbox.accepted("/hook")}) == len(days))
    # The notice that was under way may come twice, with one id.
    assert len({request.headers["webhook-id"] for request in inbox.requests["/hook"]}) == len(days)
    assert "Traceback" not in first.output + second.output


def test_grouping_goes_on_after_redis_is_killed_or_emptied(start_redis, start_server):
    redis = start_redis()
    server, at = start_server("--redis", redis.url), new_day()
    step(server, ["a"], at)
    id = the_incident(server, "a")["id"]
    server.http.post(f"/v1/incidents/{id}/acknowledge").raise_for_status()
    redis.kill()
    assert server.http.get("/v1/incidents").status_code == 503
    redis.start()
    until(lambda: server.http.get("/readyz").is_success)
    step(server, ["b"], at)
    the_incident(server, "*", id=id, streams=2, state="acknowledged")

    redis.client.flushall()
    until(lambda: server.http.get("/readyz").is_success)
    step(server, ["c"], new_day())
    the_incident(server, "*", streams=1, state="open")
    assert "Traceback" not in server.output
