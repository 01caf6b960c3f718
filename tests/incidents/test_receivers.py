"""Notices and mutes, as receivers get them. Alertmanager is the real program."""

import contextlib
import time
from datetime import datetime

import httpx
import pytest
from standardwebhooks import Webhook

from service.alerts.alertmanager import Alertmanager
from service.alerts.receiver import Alert
from tests.incidents.events import detected
from tests.incidents.fleet import new_day, pods, step, the_incident
from tests.integrations.peers import GoProgram
from tests.integrations.recipes import SECRET, config_flags, snippet, webhook
from tests.support.processes import Server
from tests.support.streams import Stream
from tests.support.waiting import until

# Alertmanager's default grouping, with shorter waits.
ALERTMANAGER = """
route: {{receiver: pager, group_by: [alertname], group_wait: 3s, group_interval: 500ms}}
receivers: [{{name: pager, webhook_configs: [{{url: "{}/pages"}}]}}]
"""
PLAIN = """
[[receivers]]
name = "plain"
kind = "alertmanager"
url = "{}"
stream = "plain.*"
"""


@pytest.fixture(scope="module")
def alertmanager(inbox, tmp_path_factory):
    arguments = "prometheus-alertmanager", ALERTMANAGER.format(inbox.url), "--storage.path=data"
    process = GoProgram(tmp_path_factory.mktemp("alertmanager"), *arguments, "--cluster.listen-address=")
    with contextlib.closing(process.start()):
        yield process


@pytest.fixture(scope="module")
def server(inbox, alertmanager, tmp_path_factory):
    folder = tmp_path_factory.mktemp("notifying")
    flags = config_flags(
        folder,
        'public_url = "https://charts.example.com"',
        snippet("Slack", "toml") + 'stream = "slack.*"\nwait = 1',
        snippet("Alertmanager", "toml", {"http://127.0.0.1:9093": alertmanager.url})
        + 'stream = "am.*"\nwait = 1',
        PLAIN.format(alertmanager.url),
        webhook("notices", f"{inbox.url}/notices", stream="hook.*", types="incident", wait=1),
        webhook("events", f"{inbox.url}/events", stream="hook.*"),
    )
    with contextlib.closing(Server(folder, *flags, env={"SLACK_URL": f"{inbox.url}/slack"})) as server:
        yield server.start()
        assert "Traceback" not in server.output


def make_normal(server, incident):
    for change in server.http.get(f"/v1/incidents/{incident['id']}").json()["changes"]:
        Stream(server, change["stream"]).write({"value": 20.0, "time": incident["time"] + 4000})


def storm(server, names, at):
    """In one request, so that all the changes come within a receiver's short wait."""
    for name in names:
        Stream(server, name).put(model="gaussian", sigma=1.0)
    levels = list(enumerate([10.0] * 30 + [20.0] * 10, -30))
    points = [{"stream": name, "time": at + n, "value": level} for name in names for n, level in levels]
    server.http.post("/v1/points", json=points).raise_for_status()


def test_a_webhook_gets_one_signed_notice_of_a_storm_and_then_its_end(server, inbox, name):
    storm(server, pods(f"hook.{name}", 30), new_day())
    [notice] = inbox.wait("/notices", 1, name)
    assert (notice["type"], notice["phase"], notice["streams"]) == ("incident", "opened", 30)
    assert notice["link"] == f"https://charts.example.com/#incident={notice['id']}"
    server.http.post(f"/v1/incidents/{notice['id']}/acknowledge").raise_for_status()
    make_normal(server, notice)
    assert [one["phase"] for one in inbox.wait("/notices", 2, name)] == ["opened", "resolved"]
    requests = [request for request in inbox.requests["/notices"] if name in request.body.decode()]
    assert all(Webhook(SECRET).verify(request.body, request.headers) for request in requests)
    assert len({request.headers["webhook-id"] for request in requests}) == 2
    assert [event["type"] for event in inbox.wait("/events", 30, name)] == ["detected"] * 30


def test_a_receiver_is_told_when_one_of_its_streams_joins_late(server, inbox, name):
    storm(server, pods(f"other.{name}", 25), at := new_day())
    the_incident(server, f"other.{name}*", streams=25)
    step(server, [f"hook.{name}"], at + 60)
    [notice] = inbox.wait("/notices", 1, name)
    assert notice["streams"] == 26


def test_a_mute_holds_for_events_and_for_notices(server, inbox, name):
    server.http.post("/v1/mutes", json={"stream": f"hook.{name}.muted", "until": "1h"}).raise_for_status()
    step(server, [f"hook.{name}.muted"], new_day())
    step(server, [f"hook.{name}.heard"], new_day())
    assert [event["stream"] for event in inbox.wait("/events", 1, name)] == [f"hook.{name}.heard"]
    assert [one["changes"][0]["stream"] for one in inbox.wait("/notices", 1, name)] == [f"hook.{name}.heard"]


def test_slack_gets_one_message_with_the_leading_changes_as_text(server, inbox):
    at = new_day()
    server.http.post("/v1/markers", json={"text": "<!channel> *deploy*", "time": at - 40}).raise_for_status()
    storm(server, pods("slack.a", 12), at)
    [message] = inbox.wait("/slack", 1)
    words, link = (block["text"] for block in message["blocks"])
    headline, *details = words["text"].split("\n")
    assert "all service=checkout, 40 seconds after &lt;!channel&gt; *deploy*; likeliest cause" in headline
    assert (words["type"], message["text"]) == ("plain_text", headline)
    assert (len(details), details[-1]) == (6, "and 7 more streams")
    assert "/#incident=" in link["text"]


def pages(inbox, mention):
    return [
        [alert for alert in page["alerts"] if mention in str(alert)]
        for page in inbox.accepted("/pages", mention)
    ]


def test_alertmanager_pages_once_for_an_incident_and_once_for_its_end(server, inbox, name):
    storm(server, pods(f"am.{name}", 12), new_day())
    [[alert]] = until(lambda: pages(inbox, name))
    incident = the_incident(server, f"am.{name}*")
    ours = {"alertname": "Incident", "incident": str(incident["id"]), "severity": "warning"}
    assert alert["labels"] == ours | {"service": "checkout"}
    assert incident["summary"] in alert["annotations"]["summary"]
    make_normal(server, incident)
    until(lambda: len(pages(inbox, name)) > 1)
    assert [page[0]["status"] for page in pages(inbox, name)] == ["firing", "resolved"]


def test_five_hosts_that_step_together_are_one_notification_with_all_their_labels(server, inbox, name):
    labels = '"service.name"="shop", stream="stdout", severity="low"'
    storm(server, [f'plain.{name}{{host="h{number}", {labels}}}' for number in range(5)], new_day())
    [page] = until(lambda: pages(inbox, name))
    assert sorted(alert["labels"]["host"] for alert in page) == ["h0", "h1", "h2", "h3", "h4"]
    expected = {"service_name": "shop", "exported_stream": "stdout", "severity": "low"}
    assert all(expected.items() <= alert["labels"].items() for alert in page)
    assert all(alert["labels"]["stream"].startswith("plain.") for alert in page)


@pytest.mark.parametrize("ahead", [0.05, 20])
def test_a_resolve_resolves_though_our_clock_is_ahead(alertmanager, name, ahead):
    receiver = Alertmanager(name="ahead", kind="alertmanager", url=alertmanager.url)

    def firing_after(kind, clock):
        event = detected(name, 0, type=kind, change=None)
        url, body, _ = receiver.post(Alert("id", event, "", 0, False), clock)
        httpx.post(url, content=body, headers={"Content-Type": "application/json"}, trust_env=False)
        return [
            one for one in alertmanager.get("/api/v2/alerts").json() if one["labels"].get("stream") == name
        ]

    [alert] = firing_after("silent", time.time())
    assert datetime.fromisoformat(alert["endsAt"]).timestamp() > time.time() + 86_400
    assert firing_after("resumed", time.time() + ahead) == []
