import json

import pytest
from websockets.exceptions import InvalidStatus

from service.store.keys import shard_of
from tests.support.streams import GAUSSIAN, Stream, assert_problem, steps, without


def fill(server, name, *levels, start=0):
    return Stream(server, name).put(**GAUSSIAN).send(steps(*levels), start)["events"]


def same(events, others):
    """A cursor depends on where its event was read."""
    return without(events, "cursor") == without(others, "cursor")


def test_a_subscriber_on_another_replica_gets_the_events_of_later_streams(server, replica, name):
    fill(server, f"{name}.before", 0, 9)
    with replica.subscribe(stream=f"{name}.*") as subscriber:
        fill(server, f"{name}-other", 0, 9)
        events = fill(server, f"{name}.after", 0, 9, 0)
        assert same(subscriber.take(len(events)), events)
    assert events[0].items() >= {"type": "detected", "index": 100, "direction": "up", "seq": 1}.items()


def test_types_and_several_globs(server, name):
    with server.subscribe(stream=[f"{name}.a", f"{name}.c"], types="detected,silent") as subscriber:
        for letter in "abc":
            fill(server, f"{name}.{letter}", 0, 9, 0)
        got = sorted((event["stream"][-1], event["type"], event["index"]) for event in subscriber.take(4))
    assert got == [(letter, "detected", index) for letter in "ac" for index in (100, 200)]


def test_a_cursor_resumes_on_any_replica_with_nothing_missing_or_repeated(server, replica, name):
    with server.subscribe(stream=f"{name}*") as subscriber:
        cursor = subscriber.cursor
    sent = [event for number in range(12) for event in fill(server, f"{name}.{number}", 0, 9, 0)]
    got = []
    while len(got) < len(sent):
        with (server, replica)[len(got) % 2].subscribe(stream=f"{name}*", cursor=cursor) as subscriber:
            got += subscriber.take(min(5, len(sent) - len(got)))
            cursor = subscriber.cursor
    assert same(*(sorted(events, key=lambda event: event["stream"]) for events in (got, sent)))
    with replica.subscribe(stream=f"{name}*", cursor=cursor) as subscriber:
        later = fill(server, f"{name}.last", 0, 9)
        assert same(subscriber.take(1), later[:1])


def test_the_cursor_of_an_event_in_a_reply_resumes_too(server, name):
    events = fill(server, name, 0, 9, 0, 9)
    with server.subscribe(stream=f"{name}*", cursor=events[0]["cursor"]) as subscriber:
        assert same(subscriber.take(len(events) - 1), events[1:])


def test_a_burst_reaches_a_subscriber_whole_and_in_order(server, name):
    with server.subscribe(stream=name) as subscriber:
        events = Stream(server, name).put(**GAUSSIAN).send(steps(*[0, 50] * 1500, length=10))["events"]
        assert len(events) > 5000
        assert same(subscriber.take(len(events)), events)


def test_a_trimmed_log_gives_a_gap_and_then_what_is_left(server, redis, name):
    with server.subscribe(stream=name) as subscriber:
        cursor = subscriber.cursor
        events = fill(server, name, 0, 9, 0, 9)
        subscriber.take(len(events))
    redis.client.xtrim(shard_of(name).log, 2, approximate=False)
    with server.subscribe(stream=name, cursor=cursor) as subscriber:
        assert subscriber.next()["type"] == "gap"
        assert same(subscriber.take(2), events[-2:])


@pytest.mark.parametrize("cursor", ["nonsense", "é", "A" * 180], ids=["text", "not base64", "another store"])
def test_a_foreign_cursor_gives_a_gap(server, name, cursor):
    with server.subscribe(stream=name, cursor=cursor) as subscriber:
        assert subscriber.next()["type"] == "gap"
        events = fill(server, name, 0, 9)
        assert same(subscriber.take(1), events[:1])


def test_recent_starts_some_events_back(server, name):
    events = fill(server, name, 0, 9, 0, 9)
    with server.subscribe(stream=name, recent=2) as subscriber:
        assert same(subscriber.take(2), events[-2:])


def sse(response):
    fields = {}
    for line in response.iter_lines():
        if line:
            field, _, text = line.partition(": ")
            fields[field] = text
        else:
            message = json.loads(fields["data"])
            assert message["cursor"] == fields["id"]
            yield message


def test_server_sent_events_resume_by_last_event_id(server, name):
    with server.http.stream("GET", "/v1/events", params={"stream": name}) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        messages = sse(response)
        assert next(messages)["type"] == "subscribed"
        events = fill(server, name, 0, 9, 0)
        first = next(messages)
    with server.http.stream(
        "GET", f"/v1/events?stream={name}", headers={"Last-Event-ID": first["cursor"]}
    ) as response:
        messages = sse(response)
        assert next(messages)["type"] == "subscribed"
        assert same([first, next(messages)], events[:2])


@pytest.mark.parametrize(("query", "field"), [("types=exploded", "types"), ("stream=" + "*a" * 17, "stream")])
def test_a_bad_subscription_is_refused_with_its_reason(server, query, field):
    assert_problem(server.http.get(f"/v1/events?{query}"), 422, field=field)
    with pytest.raises(InvalidStatus) as refusal:
        server.connect(query)
    assert json.loads(refusal.value.response.body)["field"] == field


def test_a_plain_get_of_the_websocket_says_what_to_use(server):
    assert_problem(server.http.get("/v1/subscribe"), 426, "websocket", "/v1/events")
