import base64
import contextlib
import itertools
import socket
import sys

import pytest
from standardwebhooks import Webhook

from tests.integrations.changes import BLIP, RETURN, STEPS, identities, kinds, of_types, stream_on
from tests.integrations.recipes import SECRET, snippet
from tests.support.processes import Process, environment
from tests.support.streams import START, without
from tests.support.waiting import until


@pytest.fixture
def told(configured, inbox, name):
    """All that a receiver is told of a stream. Delivery is in order, so a last change marks the end."""

    def told(stream, path):
        stream.send([500.0] * 30 + [900.0] * 60, start=10_000)
        last = of_types(stream.events(), *(["final"] if path == "/finals" else ["detected"]))[-1]
        until(lambda: last["time"] in [event["time"] for event in inbox.accepted(path, name)])
        return [event for event in inbox.accepted(path, name) if event["time"] < START + 10_000]

    return told


def test_a_webhook_gets_detections_and_retractions_in_plain_words(configured, told, name):
    stream = stream_on(configured, f"hook.{name} <&>")
    sent = stream.send(BLIP + RETURN)["events"]
    detected, retracted = received = told(stream, "/usual")
    assert without(received, "summary", "link") == without(of_types(sent, "detected", "retracted"), "cursor")
    assert detected["summary"] == (
        f"{stream.name}: rose from 10 to 13 (+30%) at 2023-11-14 22:13:50 UTC; seen 2 seconds later"
    )
    assert retracted["summary"] == (
        f"{stream.name}: retracted: rose from 10 to 13 (+30%) at 2023-11-14 22:13:50 UTC, "
        "but that did not last"
    )
    assert detected["link"] == f"https://charts.example.com/#stream=hook.{name}%20%3C%26%3E&at=1700000030"


def test_a_receiver_gets_only_its_streams_and_types_though_another_is_dead(configured, inbox, told, name):
    stream_on(configured, f"other.{name}").send(STEPS)
    stream = stream_on(configured, f"hook.{name}")
    stream.send(STEPS)
    finals = told(stream, "/finals")
    assert [(event["stream"], event["type"], event["index"]) for event in finals] == [
        (stream.name, "final", index) for index in (30, 60, 90)
    ]
    assert identities(inbox.wait("/every", len(stream.events()), name)) == identities(stream.events())
    until(lambda: "receiver dead: it cannot be reached" in configured.output)


def test_history_notifies_no_one_nor_does_what_later_becomes_of_it(configured, told, name):
    stream = stream_on(configured, f"hook.{name}")
    assert kinds(stream.send(BLIP, backfill=True)["events"]) == ["detected"]
    assert "retracted" in kinds(stream.send(RETURN, start=len(BLIP))["events"])
    assert told(stream, "/every") == []


def test_history_of_a_stream_created_again_is_not_taken_for_its_old_change(configured, told, name):
    stream = stream_on(configured, f"hook.{name}")
    stream.send(BLIP)
    configured.http.delete(stream.path).raise_for_status()
    stream_on(configured, stream.name).send(BLIP, backfill=True)
    stream.send(RETURN, start=len(BLIP))
    assert kinds(told(stream, "/usual")) == ["detected"]


def test_a_counters_levels_are_called_rates(configured, inbox, name):
    stream = stream_on(configured, f"hook.{name}", counter=True)
    stream.send(list(itertools.accumulate(BLIP)))
    [event] = inbox.wait("/usual", 1, name)
    assert event["summary"].startswith(f"{stream.name}: its rate per second rose from 10 to 13 (+30%)")


def test_silence_and_its_end_are_told(configured, inbox, name):
    stream = stream_on(configured, f"hook.{name}", silence_after=0.05)
    inbox.wait("/usual", 1, name)
    stream.send([1.0])
    silent, resumed, *_ = inbox.wait("/usual", 2, name)
    assert silent["summary"].startswith(f"{stream.name}: no point since 20")
    assert resumed["summary"].startswith(f"{stream.name}: points came again after ")
    assert resumed["time"] == silent["time"] < resumed["at_time"]


def test_failures_are_retried_in_order_with_one_id_and_410_stops(configured, inbox):
    elsewhere = {"Location": f"{inbox.url}/elsewhere"}
    inbox.replies["/hush-flaky"] += [(429, {"Retry-After": "1"}), (307, elsewhere)]
    inbox.replies["/gone"].append((410, {}))
    expected = of_types(stream_on(configured, "flaky.one").send(STEPS)["events"], "detected")
    assert identities(inbox.wait("/hush-flaky", 3)) == identities(expected)
    attempts = inbox.requests["/hush-flaky"]
    ids = [attempt.headers["webhook-id"] for attempt in attempts]
    assert ids[0] == ids[1] == ids[2]
    assert len(set(ids)) == 3
    assert attempts[0].headers["Authorization"] == f"Basic {base64.b64encode(b'me:hush').decode()}"
    assert attempts[1].time - attempts[0].time >= 1
    assert attempts[1].headers["webhook-timestamp"] > attempts[0].headers["webhook-timestamp"]
    assert all(Webhook(SECRET).verify(attempt.body, attempt.headers) for attempt in attempts)
    assert (len(inbox.requests["/gone"]), inbox.requests["/elsewhere"]) == (1, [])
    for receiver, result, count in [("flaky", "failed", 2), ("flaky", "delivered", 3), ("gone", "gone", 1)]:
        sample = f'lastchange_deliveries_total{{receiver="{receiver}",result="{result}"}}'
        until(lambda sample=sample, count=count: configured.metric(sample) == count)
    assert "receiver flaky: it answered 429" in configured.output


def test_slack_gets_a_name_as_text_and_one_message_a_second(configured, inbox):
    stream_on(configured, "db.<!channel> & *all* :fire:").send(BLIP + RETURN)
    detected, retracted = inbox.wait("/hush-slack", 2)
    escaped = "db.&lt;!channel&gt; &amp; *all* :fire:"
    news = "rose from 10 to 13 (+30%) at 2023-11-14 22:13:50 UTC; seen 2 seconds later"
    assert (detected["text"], detected["mrkdwn"]) == (f"{escaped}: {news}", False)
    words, link = (block["text"] for block in detected["blocks"])
    assert words == {"type": "plain_text", "text": f"{escaped}\n{news}", "emoji": False}
    assert link["text"].startswith("<https://charts.example.com/#stream=db.%3C%21channel%3E%20%26%20%2Aall")
    assert "did not last" in retracted["text"]
    first, second = inbox.requests["/hush-slack"]
    assert second.time - first.time >= 0.99


class RecipeReceiver(Process):
    def __init__(self, folder, port):
        code = snippet("Webhook", "python", {"9000": port})
        super().__init__(folder, [sys.executable, "-c", code], environment(WEBHOOK_SECRET=SECRET))
        self.port = port

    def is_ready(self):
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True

    def close(self):
        self.kill()


def test_the_manuals_webhook_receiver_prints_a_change(configured, ports, start_process):
    receiver = start_process(RecipeReceiver, ports["recipe"])
    stream_on(configured, "recipe.cpu").send(BLIP)
    until(lambda: "recipe.cpu: rose from 10 to 13 (+30%)" in receiver.output)
