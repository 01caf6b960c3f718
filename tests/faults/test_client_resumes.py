from contextlib import closing

import pytest

from service.client import Client, Refused
from tests.support.streams import GAUSSIAN, Stream, steps, times


def test_a_subscriber_with_a_token_resumes_after_its_server_is_killed(start_server, redis, server, name):
    guarded = start_server("--redis", redis.url, env={"LASTCHANGE_TOKEN": "a-token-for-this-test"})
    with Client(guarded.url, "wrong") as stranger:
        for attempt in (lambda: stranger.send(name, 1), lambda: next(stranger.subscribe())):
            with pytest.raises(Refused) as refusal:
                attempt()
            assert refusal.value.status == 401
    with Client(guarded.url, "a-token-for-this-test") as client, closing(client.subscribe(name)) as feed:
        assert next(feed)["type"] == "subscribed"
        client.create(name, **GAUSSIAN)
        before = client.send(name, steps(0, 9), times(200))["events"]
        received = [next(feed)]
        guarded.kill()
        during = Stream(server, name).send(steps(0, 9), start=200)["events"]
        guarded.spawn()
        received += [next(feed) for _ in range(len(before) + len(during) - 1)]
    assert during
    assert [event["seq"] for event in received] == [event["seq"] for event in before + during]
